"""`Multilevel`: a population model's draws, and the tables and checks that follow from them."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_level
from pybcdm.arrays import Array, evenly_spaced
from pybcdm.checks.draws import Draws
from pybcdm.errors import DataWarning
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.habits.declaration import OptionalHabit
from pybcdm.models.habits.fading import FADING
from pybcdm.models.priors import Prior
from pybcdm.population.bases import is_factor
from pybcdm.population.blind_spots import taken_over
from pybcdm.population.composites import reportable_values
from pybcdm.population.convergence import ALL, Rule, convergence_of
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import PARTICIPANT, Formula, Term
from pybcdm.population.kept_prior import KeptPrior
from pybcdm.population.notes import superseded_terms
from pybcdm.population.posterior import Posterior, Quantities, Snapshot
from pybcdm.population.questions import asked_formulas
from pybcdm.population.rivals import direction_follows_order
from pybcdm.population.scales import Scales
from pybcdm.population.spikes import WIDTHS, Widths
from pybcdm.printable import printable
from pybcdm.results import level_tables, multilevel_record, tables
from pybcdm.results.archive import Record
from pybcdm.results.arviz_export import multilevel_to_arviz
from pybcdm.results.correlations import correlations_table
from pybcdm.results.effects import Effects
from pybcdm.results.explanations import Explanations, explanations_table
from pybcdm.results.interactions import interactions_table
from pybcdm.results.multilevel_printout import describe_multilevel
from pybcdm.results.people_tables import participants_table, wide_columns
from pybcdm.results.planning.pilot import Pilot
from pybcdm.results.planning.planner import Planner
from pybcdm.results.planning.prediction import predictions
from pybcdm.results.reliability import reliability_table
from pybcdm.results.result import ModelResult
from pybcdm.results.sensitivity import sensitivity_table
from pybcdm.seeds import checked_seed
from pybcdm.trials import Trials
from pybcdm.version import __version__

_DRAWS_FOR_CHECKS = 1000
_DRAWS_FOR_AVERAGES = 2000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Multilevel(ModelResult, Planner):
    """One model of the whole population, made by `multilevel`.

    Attributes:
        trials: The trials that were fitted; their exclusions include what the fit set aside.
        prior: The ranges and fixed values of the model's parameters.
        completed: Every parameter's formula. `formulas` has them as text.
        asked: The parameters whose formulas were given.
        effects_prior: The mean and covariance of the effects' normal prior.
        prior_sizes: For each parameter, the prior's SD of a difference, and its scale for an SD.
        prior_only: The draws are the prior's, and ignore the ratings and RTs.
        finding: What `anchors="auto"` found, in words.
        added: What `rivals` added to the formulas. The terms of the parameters in `spiked` have the SDs of
            `effects_prior` times one of the `spike_widths`.
        measures_speed: The speed's effects add up on the model's measure of speed, as the BDDM's `height` is.
        converge: The rule by which the chains stopped.
    """

    trials: Trials
    prior: Prior
    optional_habits: tuple[OptionalHabit, ...]
    completed: tuple[Formula, ...]
    asked: tuple[str, ...]
    posterior: Posterior
    effects_prior: tuple[Array, Array]
    prior_sizes: dict[str, dict[str, float]]
    prior_only: bool
    finding: str
    seed: int
    notes: tuple[str, ...]
    networks: dict[str, Any]
    likelihood: Likelihood
    rivals: bool = False
    added: tuple[Formula, ...] = ()
    spiked: tuple[str, ...] = ()
    spike_widths: Widths = WIDTHS
    measures_speed: bool = False
    converge: str = ALL
    version: str = __version__
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def formulas(self) -> list[str]:
        return [str(self.as_written(formula)) for formula in self.completed]

    def as_written(self, formula: Formula) -> Formula:
        """Under the name on which its effects add up, so that its text would give the same model again."""
        measure = self.scales.speed_measure
        is_measured = measure is not None and formula.parameter == self.prior.model.speed
        return replace(formula, parameter=measure.name) if measure and is_measured else formula

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """parameter, term, kind, mean, sd, median, lower, upper, r_hat, ess, group, ess_tail.

        `kind` is effect, sd or correlation. All is on the link scale, which `links()` describes. Terms are coded and
        named as in lme4.
        """
        draws = self.posterior.quantities.transpose(2, 0, 1)
        labels = Quantities(self.design).labels
        convergence = self._once("convergence", lambda: convergence_of(self.posterior.quantities))
        statistics = tables.describe_draws(draws.reshape(len(draws), -1), checked_level(level))
        statistics |= {name: convergence[name] for name in ("r_hat", "ess")}
        return labels.drop(columns="group").assign(
            **statistics, group=labels["group"], ess_tail=convergence["ess_tail"]
        )

    @cached_property
    def converged(self) -> bool:
        """By the rule of `converge`."""
        return self.rule.is_met(self.summary())

    def links(self) -> pd.DataFrame:
        """parameter, link (its scale in words), and the prior's `effects` and `sd` on that scale."""
        rows = [
            {"parameter": each.name, "link": each.words, **self.prior_sizes[each.name]}
            for each in self.scales.by_parameter
        ]
        return pd.DataFrame(rows)

    def means(self, parameter: str, by: Any = None, level: float = 0.95) -> pd.DataFrame:
        """The population's mean of a parameter or derived value in natural units, at each level of the columns `by`."""
        return self.effects.means(parameter, by, checked_level(level))

    def contrasts(self, parameter: str, by: Any, within: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Differences between those means: the later level less the earlier, for all pairs, at each level of `within`.

        `p_positive` is the probability that a difference is above 0. `bayes_factor` is the evidence for a
        difference against none, under a normal prior with the SD `prior_sd`, in the same units.
        """
        return self.effects.contrasts(parameter, by, within, checked_level(level))

    def slope(self, parameter: str, covariate: str, within: Any = None, level: float = 0.95) -> pd.DataFrame:
        """How much that mean rises for each unit of a numeric covariate, with the columns of `contrasts`."""
        return self.effects.slope(parameter, covariate, within, checked_level(level))

    def interactions(self, parameter: str, by: Any, within: Any = None, level: float = 0.95) -> pd.DataFrame:
        """The first column's contrast at a later level of the second, less that at an earlier; for all such pairs.

        It has the columns of `contrasts`. A covariate among `by` gives its slope in place of a contrast. `link_alone`
        is the interaction that effects would make which only add up on the link scale, and `beyond_lower` and
        `beyond_upper` are the interval of the rest.
        """
        return interactions_table(self.effects, parameter, by, within, checked_level(level))

    def predict(self, new_rows: Any, level: float = 0.95, seed: int | None = 1) -> pd.DataFrame:
        """The rows, with the mean rating and RT that the model expects, and the interval of a single trial's.

        They need a column for each predictor. A participant or item that was fitted has its own effects; one that is
        unknown or left out is a new one. Without an order, a row is the trial that the parameters describe.
        """
        return predictions(self.pilot, self.thinned, new_rows, checked_level(level), checked_seed(seed))

    def explanations(self, by: Any, level: float = 0.95) -> Explanations:
        """What a factor or covariate changes: direction, speed, caution, and all that could pass for them.

        A table with the columns of `contrasts` or `slope`, whose `sentences` say it in words.
        """
        return explanations_table(self.effects, by, checked_level(level))

    def profile(
        self, parameter: str, by: str, within: Any = None, level: float = 0.95
    ) -> tuple[pd.DataFrame, bool]:
        """For a figure: the means `at` the levels of `by`, or along its range if it is numeric; and whether it is."""
        return self.effects.profile(parameter, by, within, checked_level(level))

    def correlations(self, level: float = 0.95) -> pd.DataFrame:
        """Correlations over people, free of measurement noise: between parameters, and with people's covariates."""
        return correlations_table(self.design, self._for_averages, self.chains, checked_level(level))

    def reliability(self, parameter: str, across: str, level: float = 0.95) -> pd.DataFrame:
        """first, second, mean, sd, median, lower, upper, r_hat, ess, reliability_first, reliability_second.

        The statistics are those of the correlation over people between two levels of `across`, such as two sessions.
        It is on the link scale, and free of the noise of estimates. A level's reliability is the squared correlation
        with the truth of estimates from that level's trials alone.
        """
        return reliability_table(self, parameter, across, checked_level(level))

    def sensitivity(
        self,
        parameter: str | None = None,
        by: Any = None,
        factors: float | Sequence[float] = (0.5, 2),
        prior_sd: float | Sequence[float] | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Each effect of your formulas and its Bayes factor, as fitted and under narrower and wider priors.

        Args:
            parameter: Only this one's effects.
            by: Only this effect of it: a column, or several for their interaction.
            factors: On the width of each `prior` in turn: that of the parameter's "effects", of its "sd" between
                people and items, and of the effects on its "rivals".
            prior_sd: In place of those, the SDs of the effect's own prior, in natural units.
            level: Of the intervals.

        Warns:
            DataWarning: If reweighting the draws is not `reliable` for some rows. Those are empty, and `priors` says
                what to fit in their place.
        """
        return sensitivity_table(self, parameter, by, factors, prior_sd, checked_level(level))

    def participants(self, level: float = 0.95) -> pd.DataFrame:
        """Each participant's estimates in natural units, as in `Fit.summary`: at their site, for an average item.

        A parameter has a row for each condition if its formula has that. Else it has one for each level of the factors
        that its formula has, such as the session, which then get a column.
        """
        return participants_table(self, self.estimates_by_condition(level), level)

    def people(self) -> pd.DataFrame:
        """A row for each participant: covariates, `flagged`, and posterior means such as `a` and `l_neutral`.

        A parameter has a column for each level of the factors in its own formula, such as `a_session2`. One that
        `rivals` lets differ also has its mean. The model draws people towards their group, so test its effects with
        `contrasts` and `slope`.
        """
        return tables.people_table(
            self, wide_columns(self, self.estimates_by_condition(0.95)), self.diagnostics()
        )

    def items(self, group: str | None = None, level: float = 0.95) -> pd.DataFrame:
        """Each item's estimates in natural units, for an average participant. `group` chooses among several kinds."""
        values = [self.effects.values[name] for name in self.meanings]
        return level_tables.items_table(
            self.trials, self.design, self._for_averages, values, group, checked_level(level)
        )

    def deviations(self, group: str = "participant", level: float = 0.95) -> pd.DataFrame:
        """How far each participant or item lies from the population, on the link scale, as lme4's `ranef`."""
        return level_tables.deviations_table(
            self.trials, self.design, self.posterior.kept, group, checked_level(level)
        )

    def draws(self) -> pd.DataFrame:
        """chain, draw (both from 1), and a column for each row of the summary."""
        chains, draws, _ = self.posterior.quantities.shape
        names = level_tables.variable_names(Quantities(self.design).labels)
        table = pd.DataFrame(self.posterior.quantities.reshape(chains * draws, -1), columns=names)
        table.insert(0, "draw", np.tile(np.arange(1, draws + 1), chains))
        table.insert(0, "chain", np.arange(1, chains + 1).repeat(draws))
        return table

    def unseen_by_loo(self, other: Draws) -> list[tuple[str, str]]:
        if not isinstance(other, Multilevel):
            return []
        theirs = other._formulas_by_role
        predictors = {**other.design.predictors, **self.design.predictors}
        unseen = [
            pair
            for role, formula in self._formulas_by_role.items()
            if role in theirs
            for pair in taken_over(formula, theirs[role], predictors)
        ]
        only_other_fades = FADING in other.scales.names and FADING not in self.scales.names
        if only_other_fades and direction_follows_order(self.design, self.prior.model, self.trials):
            unseen.append(("the direction's change over the session", f"{PARTICIPANT}'s `{FADING}`"))
        return unseen

    def to_arviz(self, log_likelihood: bool = False) -> Any:
        """The population's draws for ArviZ. With `log_likelihood`, up to 1,000 of them, with each trial's."""
        quantities = Quantities(self.design)
        draws = self.posterior.quantities
        if log_likelihood:
            rows = [quantities.of(self.thinned.take(draw)) for draw in range(self.draw_count)]
            draws = np.reshape(rows, (self.chains, -1, len(quantities.labels)))
        return multilevel_to_arviz(self, quantities.labels, draws, log_likelihood)

    def to_record(self) -> Record:
        return multilevel_record.to_record(self)

    @classmethod
    def from_record(cls, record: Record) -> "Multilevel":
        result = cls(**multilevel_record.fields_in(record))
        if result.posterior.quantities.shape[2] != len(Quantities(result.design).labels):
            raise ValueError("its draws do not match its formulas")
        if terms := superseded_terms(result.design):
            message = (
                f"Release {result.version} fitted {' and '.join(terms)} as another model than the formula says. The "
                "result keeps that model; fit again for the right one."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
        return result

    @printable
    def __repr__(self) -> str:
        return describe_multilevel(self)

    @cached_property
    def design(self) -> PopulationDesign:
        return PopulationDesign(self.completed, self.trials.predictors())

    @cached_property
    def scales(self) -> Scales:
        return Scales(self.prior, self.habits, self.measures_speed)

    @property
    def habits(self) -> tuple[OptionalHabit, ...]:
        return self.optional_habits

    @property
    def chains(self) -> int:
        return len(self.posterior.quantities)

    @cached_property
    def thinned(self) -> Snapshot:
        """The draws that the participants' estimates and the checks use."""
        n_kept = len(self.posterior.kept.effects) // self.chains
        chosen = evenly_spaced(min(n_kept, max(_DRAWS_FOR_CHECKS // self.chains, 4)), n_kept)
        return self.posterior.kept.take((n_kept * np.arange(self.chains)[:, None] + chosen).ravel())

    @property
    def draw_count(self) -> int:
        return len(self.thinned.effects)

    @cached_property
    def values(self) -> Array:  # type: ignore[override]
        return level_tables.cell_values(self.layout, self.design, self.scales, self.thinned)

    @cached_property
    def varying(self) -> frozenset[str]:
        return level_tables.varying_by_condition(self.layout, self.design, self.scales)

    def trial_values(self, person: int, draws: Array | slice) -> tuple[Array, Array]:
        counts, linked = self.linked_runs(person, draws)
        return counts, self.scales.natural(linked)

    def linked_runs(self, person: int, draws: Array | slice) -> tuple[Array, Array]:
        """As `trial_values`, on the link scale."""
        layout = self.layout.design
        effects, _, levels = self.thinned
        rows = np.r_[layout.trials_at(person)]
        counts = layout.counts[layout.cells_at(person)]
        if self._is_by_trial:
            counts = np.ones(len(rows), np.int64)
        return counts, self.design.linked(effects, levels, draws, rows[counts.cumsum() - counts])

    @property
    def compared(self) -> list[tuple[str, ...]]:
        formulas = asked_formulas(self.completed, self.asked, self.prior.model)
        terms = [
            tuple(dict.fromkeys(each.column for each in term))
            for formula in formulas
            for term in formula.terms
        ]
        return (
            list({frozenset(columns): columns for columns in terms if columns}.values()) or super().compared
        )

    @property
    def factors(self) -> frozenset[str]:
        variables = [each for formula in self.completed for each in formula.variables]
        return frozenset(each.column for each in variables if is_factor(each, self.design.predictors))

    @cached_property
    def _is_by_trial(self) -> bool:
        codes = [self.design.predictors[name].codes for formula in self.completed for name in formula.columns]
        changes = {trial for each in codes for trial in np.flatnonzero(np.diff(each)) + 1}
        return not changes <= set(self.layout.design.first_trial)

    @cached_property
    def effects(self) -> Effects:
        return Effects(
            design=self.design,
            scales=self.scales,
            kept=self._for_averages,
            chains=self.chains,
            trials=self.trials,
            prior=KeptPrior.of(self.design, *self.effects_prior, self._spiked_terms, self.spike_widths),
            values=reportable_values(self.scales, self.likelihood, self.trials.scale),
        )

    @cached_property
    def pilot(self) -> Pilot:
        return Pilot(
            trials=self.trials,
            prior=self.prior,
            habits=self.habits,
            likelihood=self.likelihood,
            completed=self.completed,
            measures_speed=self.measures_speed,
            kept=self._for_averages._replace(levels=[]),
            effects_prior=self.effects_prior,
            prior_sizes=self.prior_sizes,
            spiked=self._spiked_terms,
        )

    @property
    def _spiked_terms(self) -> dict[str, tuple[Term, ...]]:
        return {
            formula.parameter: formula.terms for formula in self.added if formula.parameter in self.spiked
        }

    @cached_property
    def _for_averages(self) -> Snapshot:
        by_chain = np.arange(len(self.posterior.kept.effects)).reshape(self.chains, -1)
        stride = math.ceil(by_chain.size / _DRAWS_FOR_AVERAGES)
        return self.posterior.kept.take(by_chain[:, ::stride].ravel())

    @property
    def _formulas_by_role(self) -> dict[str, Formula]:
        roles = {name: role for role, name in self.prior.model.roles.items()}
        return {roles.get(formula.parameter, formula.parameter): formula for formula in self.completed}

    @cached_property
    def rule(self) -> Rule:
        return Rule.of(self.converge, self.prior.model, self.asked)

    @cached_property
    def sampling(self) -> dict[str, Array]:
        """As `Fit.sampling`."""
        return level_tables.sampling_record(self, self.posterior.divergent_by_person)

    def _sampling_record(self) -> dict[str, Array]:
        return self.sampling
