"""A caveat for effects on speed, between conditions that differ in how near the ends of the scale they point.

Near an end the BDDM's drift profile is steeper and has fewer competitors, which has no counterpart in the HCDM. So a
move of the direction alone in one model's people is partly a change of speed to the other.
"""

from collections.abc import Sequence

from pybcdm.models.registry import COMPARED_MODELS
from pybcdm.trials.wording import listed

# Of the mean squared distance from the middle, with the scale's length as 1. From the middle to 80% of the scale that
# is 0.09, and the models differ by 15-20%; at this change they would by about 5%.
NOTABLE_ECCENTRICITY = 0.025
MOVES_TO_AN_END = "the evidence also moves towards or away from an end of the scale"


def advice_to_fit(model: str) -> str:
    return f"Fit the {model.upper()} too. "


def ends_note(model: str, comparisons: Sequence[str], has_both_models: bool = False) -> str:
    """Empty if there are no such `comparisons`, or no other model."""
    if not comparisons or model not in COMPARED_MODELS:
        return ""
    (other,) = (name for name in COMPARED_MODELS if name != model)
    advice = "" if has_both_models else advice_to_fit(other)
    return (
        f"For {listed(comparisons, 3)}, {MOVES_TO_AN_END}. The HCDM and the BDDM then disagree about speed, by 15-20% "
        f"for a move from the middle to 80% of the scale. {advice}Claim this effect on speed only if both show it."
    )
