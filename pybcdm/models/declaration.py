"""What a model must declare. The rest of the package asks this and never a model's name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from pybcdm.arrays import Array
from pybcdm.models.links.basic import FormulaLink, Link, Range
from pybcdm.models.links.bells import Bell

TIME_STEP = 0.001
MAX_STEPS = 15_000
LONGEST_DECISION = MAX_STEPS * TIME_STEP

Values = Mapping[str, Array]

Simulator = Callable[[Array, Array, Array], tuple[Array, Array]]
"""(parameters [cells, decision parameters], counts [cells], uint64 seeds [cells]) -> (steps, ratings).

Both results run over all trials, cell after cell. `steps` is the decision time in steps of TIME_STEP,
or 0 where MAX_STEPS brought no decision. Ratings lie on [0, 1]. A cell's trials depend only on its own
row, count and seed.
"""


@dataclass(frozen=True)
class WideRange:
    """A parameter's range under `priors="wide"`.

    Attributes:
        bell: The prior's shape within it; flat if None.
        ceiling: A further upper bound, from the values of the parameters in `ceiling_needs`.
    """

    low: float
    high: float
    bell: Bell | None = None
    ceiling: Callable[[Values], Array] | None = None
    ceiling_needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Parameter:
    """A parameter, with the range of its uniform prior.

    Attributes:
        by_condition: It differs between conditions; otherwise a participant has one value.
        domain: Where the model is defined, and so the limit for a prior or a simulation.
        floor: A further lower bound of the prior, from the values of the parameters in `floor_needs`.
        tracks: The statistic that it roughly equals. Networks learn only the difference from it.
        mirror: Reversing the rating scale turns a value v into `mirror - v`.
        wide: Its wide range, if that differs.
        sd_scale: In a multilevel model, the prior's scale for its SD between people, on the link scale. For a
            parameter that the data hardly tell from others, where the usual scale would let one person lead it.
        sd_between_cells: With this, unless it has a formula, a person's cells differ by this SD on the link scale.
            Otherwise each person has their own slopes.
    """

    name: str
    meaning: str
    low: float
    high: float
    domain: tuple[float, float]
    by_condition: bool = False
    floor: Callable[[Values], Array] | None = None
    floor_needs: tuple[str, ...] = ()
    tracks: Literal["rating", "rt"] | None = None
    mirror: float | None = None
    wide: WideRange | None = None
    sd_scale: float | None = None
    sd_between_cells: float | None = None

    @property
    def is_positive(self) -> bool:
        return self.low > 0 and self.domain[0] >= 0


@dataclass(frozen=True)
class Derived:
    """A value computed draw by draw from the parameters in `needs`, given in that order.

    With `on_scale`, the result lies on [0, 1] and is reported on the user's rating scale.
    """

    name: str
    meaning: str
    needs: tuple[str, ...]
    compute: Callable[..., Array]
    on_scale: bool = False


@dataclass(frozen=True)
class SpeedMeasure:
    """A derived value that is the speed parameter times a ratio, and a truer measure of speed than that parameter.

    Attributes:
        log_ratio: A compiled link from the parameters in `needs` to the ratio's logarithm. They precede the speed.
        usual_ratio: About that of most people.
    """

    name: str
    needs: tuple[str, ...]
    log_ratio: Any
    usual_ratio: float


NON_DECISION_TIME = Parameter(
    "ter",
    "non-decision time: encoding and movement, in seconds",
    0.1,
    2.5,
    (0.0, 60.0),
    tracks="rt",
    wide=WideRange(0, 5),
    sd_between_cells=0.05,
)
GUESS_SHARE = Parameter("p_guess", "share of trials that are guesses or lapses", 0.0, 1.0, (0.0, 1.0))


@dataclass(frozen=True)
class Model:
    """An evidence accumulation model for bounded ratings.

    Attributes:
        decision_parameters: The simulator's columns, in order. `ter` and `p_guess` join them here.
        rating_span: The length of the scale in the model's own units.
        rating_grid: The spacing of the simulator's ratings on [0, 1]; 0 when they are continuous.
        symmetric: Reversing the scale equals applying each parameter's `mirror`.
        boundary: The parameter that Brownian scaling takes out of the likelihood.
        invalid: Names what is wrong with a combination of values, as (rows, reason).
        cuda_simulator: Loads the GPU's simulator.
        diagram: The figure of one person's process: a function's name in `pybcdm.report.plots.diagrams`.
        link: From the prior's ranges, coordinates for some parameters in which MCMC is quicker. It takes
            over their prior, floors included.
        wide_link: The same for the wide prior, from its ranges and bells.
        formula_link: From the ranges, scales on which the effects of formulas add up for some parameters.
        speed: The parameter that has that role.
        speed_measure: What the role means instead, where that parameter alone is not the speed.
        scatter: A parameter that sets how widely the ratings scatter, and hardly changes the RTs.
    """

    name: str
    title: str
    decision_parameters: tuple[Parameter, ...]
    simulator: Simulator
    derived: tuple[Derived, ...] = ()
    rating_span: float = 1.0
    rating_grid: float = 0.0
    symmetric: bool = False
    boundary: str | None = None
    invalid: Callable[[Values], tuple[Array, str]] | None = None
    cuda_simulator: Callable[[], Simulator] | None = None
    diagram: str | None = None
    link: Callable[[Mapping[str, Range]], Link] | None = None
    wide_link: Callable[[Mapping[str, Range], Mapping[str, Bell]], Link] | None = None
    formula_link: Callable[[Mapping[str, Range]], FormulaLink | None] | None = None
    speed: str | None = None
    speed_measure: SpeedMeasure | None = None
    scatter: str | None = None

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.decision_parameters, NON_DECISION_TIME, GUESS_SHARE)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def direction(self) -> str | None:
        """The parameter that says where on the scale the evidence points."""
        return next((each.name for each in self.decision_parameters if each.tracks == "rating"), None)

    @property
    def roles(self) -> dict[str, str]:
        """Names that let one set of formulas serve every model."""
        roles = {"direction": self.direction, "speed": self.speed, "caution": self.boundary}
        return {role: name for role, name in roles.items() if name is not None}

    @property
    def role_values(self) -> dict[str, str]:
        """The parameter or derived value that results report for each role."""
        return self.roles | ({"speed": self.speed_measure.name} if self.speed_measure else {})

    @property
    def aliases(self) -> dict[str, str]:
        """The parameter whose formula each role, and the speed's measure, stands for."""
        return self.roles | {value: self.roles[role] for role, value in self.role_values.items()}

    @property
    def meanings(self) -> dict[str, str]:
        described: tuple[Parameter | Derived, ...] = (*self.parameters, *self.derived)
        return {item.name: item.meaning for item in described}

    def columns(self, matrix: Array) -> dict[str, Array]:
        """Name the last axis of a [..., parameters] array."""
        return {name: matrix[..., column] for column, name in enumerate(self.names)}

    def derive(self, values: Values, scale: tuple[float, float]) -> dict[str, Array]:
        """Every derived value, with locations on the given rating scale."""
        results = {}
        for derived in self.derived:
            result = derived.compute(*(values[name] for name in derived.needs))
            results[derived.name] = scale[0] + (scale[1] - scale[0]) * result if derived.on_scale else result
        return results
