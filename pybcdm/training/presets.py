"""The settings that a configuration starts from."""

from typing import Any

from pybcdm.networks.bundle import COMPARISON

PRESETS = ("default", "paper")

_PAPER_DESIGN = {"conditions": 4, "trials": [39, 50], "lower_cut": 0.1, "upper_cut": 15.0, "points": 101}
_HABIT_DESIGN = {"upper_cut": [1.5, 15.0]}
# Width, depth, batch, stored data sets (0: online) and steps, from epochs and batches as published.
_PAPER = {
    "hcdm": (256, 4, 64, 0, 100 * 512),
    "bddm": (512, 3, 256, 100_000, 100 * 391),
    COMPARISON: (256, 4, 256, 200_000, 30 * 782),
}


def preset_settings(preset: str, model: str, steps: int | None, habits: bool) -> dict[str, Any]:
    """Fewer steps bring fewer simulations and a smaller validation with them."""
    settings = _paper(model, steps) if preset == "paper" else _default(model, steps)
    budget = settings["budget"]
    if habits:
        settings["design"] = _HABIT_DESIGN
        budget["likelihood_steps"] = 0
    budget["members"] = 10 if model == COMPARISON else 1
    budget["validation_people"] = min(max(budget["steps"], 50), 1000)
    return settings


def _default(model: str, steps: int | None) -> dict[str, Any]:
    comparison = model == COMPARISON
    steps = steps or (1500 if comparison else 30_000)
    return {
        "parameters": {},
        "design": {},
        "network": {"width": 64 if comparison else 128, "depth": 2},
        "budget": {
            "steps": steps,
            "batch_people": 192 if comparison else 256,
            "learning_rate": 0.0045,
            "simulated_people": min(max((100 if comparison else 40) * steps, 500), 240_000),
            "likelihood_steps": 0 if comparison else min(steps, 15_000),
        },
    }


def _paper(model: str, steps: int | None) -> dict[str, Any]:
    width, depth, batch, stored, published_steps = _PAPER.get(model, _PAPER["hcdm"])
    steps = steps or published_steps
    return {
        "parameters": {"p_guess": 0.1 if model == COMPARISON else 0.0},
        "design": _PAPER_DESIGN | ({"upper_cut": 5.0} if model == COMPARISON else {}),
        "network": {"width": width, "depth": depth},
        "budget": {
            "steps": steps,
            "batch_people": batch,
            "learning_rate": 5e-4,
            "simulated_people": min(stored, steps * batch),
            "likelihood_steps": 0,
        },
    }
