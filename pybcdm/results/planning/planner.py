"""The methods that a multilevel result and a planned study share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.errors import InputError
from pybcdm.models.prior_options import is_number
from pybcdm.results.differences import Differences
from pybcdm.results.planning.new_people import as_table, new_study
from pybcdm.results.planning.pilot import Pilot
from pybcdm.results.planning.power import MOST_PEOPLE, MOST_TRIALS, check_effect, estimate_power, with_size
from pybcdm.results.planning.power_table import Power
from pybcdm.seeds import checked_seed, generator


class Planner(ABC):
    @property
    @abstractmethod
    def pilot(self) -> Pilot:
        """The population and the design that new studies start from."""

    def simulate(
        self,
        people: int | None = None,
        trials: int | None = None,
        seed: int | None = 1,
        *,
        parameter: str | None = None,
        by: Any = None,
        size: float | None = None,
        contrast: str | None = None,
    ) -> pd.DataFrame:
        """One study of new people and items, with their habits, from one draw of the population.

        Args:
            people: In all groups together, which keep their proportions. By default as many as here.
            trials: Usable ones, in each of a person's conditions. By default each person has those of someone here.
            seed: Fixes the draw, the people and their trials.
            parameter: With `by`, `size` and `contrast` as in `power`, it sets one effect to a size of your choice.
            by: See `parameter`.
            size: Likewise.
            contrast: Likewise.

        Returns:
            participant, condition, rt and rating; then any order, start and covariates.
        """
        pilot = self.pilot
        people = (
            len(pilot.trials.participants)
            if people is None
            else checked_count(people, "people", 1, MOST_PEOPLE)
        )
        trials = None if trials is None else checked_count(trials, "trials", 1, MOST_TRIALS)
        rng = generator(checked_seed(seed), "new study")
        truth = pilot.kept.take(rng.integers(len(pilot.kept.effects), size=1))
        if any(each is not None for each in (parameter, by, size, contrast)):
            if not is_number(size):
                raise InputError("To set an effect, give its `parameter`, `by`, and a number as `size`.")
            asked = Differences.asked(pilot.effects, parameter, by)
            row = asked.only_row(pilot.effects, contrast)
            check_effect(pilot.effects, asked, row)
            truth = with_size(pilot.effects.with_draws(truth), asked, row, float(size))  # type: ignore[arg-type]
        return as_table(new_study(pilot, truth.take(0), people, trials, rng))

    def power(
        self,
        parameter: str,
        by: Any,
        size: float | None = None,
        people: int | Sequence[int] | None = None,
        trials: int | Sequence[int] | None = None,
        *,
        within: Any = None,
        contrast: str | None = None,
        wanted: float = 0.8,
        studies: int = 24,
        seed: int | None = 1,
        scheduler: str | None = None,
    ) -> Power:
        """The chance that a new study's 95% interval for an effect excludes 0 on the right side.

        It simulates studies as `simulate` does, fits each with these formulas and priors, and draws a curve through
        their estimates and intervals.

        Args:
            parameter: As in `contrasts`.
            by: A factor for a contrast, a covariate for a slope, or several columns for their interaction.
            size: The true effect, in natural units. None draws it from the posterior, which is too hopeful if the
                pilot was followed up because its effect was large.
            people: One number or several, of all groups together. By default as many as here.
            trials: One number or several, as in `simulate`.
            within: Further factors, for the effect at one of their levels.
            contrast: The label of one row, where `by` and `within` make several.
            wanted: The power for which the smallest design is sought.
            studies: How many are simulated, over all the designs. Four times as many halve `power_se`.
            seed: Fixes the result.
            scheduler: The address of a Dask scheduler, whose workers have this release. Else all cores here work.

        Warns:
            DataWarning: If some studies could not be analysed. Those are left out.
        """
        options = {"within": within, "contrast": contrast, "wanted": wanted, "studies": studies}
        return estimate_power(
            self.pilot, parameter, by, size, people, trials, **options, seed=seed, scheduler=scheduler
        )
