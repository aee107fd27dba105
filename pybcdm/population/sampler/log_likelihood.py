"""The likelihood as a function of all standard coefficients: the population's, then each grouping's levels'."""

import numpy as np
from scipy import sparse

from pybcdm.arrays import Array, offsets_of, owners_of
from pybcdm.compiling.vectors import aligned_zeros
from pybcdm.errors import InputError
from pybcdm.likelihood.mixture import OUTPUTS
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.perceptron import MOST_ROWS
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.declaration import RUN
from pybcdm.population.design import Block, PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.priors import standardised
from pybcdm.population.sampler.evaluation import Evaluator, Point
from pybcdm.population.sampler.sweep import NODES, Buffers, Cells
from pybcdm.population.scales import Scales
from pybcdm.trials.covariates import combined

MOST_CELLS = 200_000
# Fewer distinct values in a cell are scored one by one, at no more cost than the nodes'.
_WORTH_SWEEPING = NODES
_LEAST_HALF_WIDTH = 0.02  # of the scale's span


class LogLikelihood:
    """`trials` has the study's trials in the cells' order. `starts` is where each grouping's coefficients start."""

    def __init__(
        self, design: PopulationDesign, scales: Scales, likelihood: Likelihood, responses: Responses
    ) -> None:
        self.design = design
        self.scales = scales
        self.likelihood = likelihood
        self.starts = design.effects + offsets_of([each.count * each.size for each in design.groupings])
        self.swept, cell, is_swept = self._find_cells()
        self.trials = np.lexsort([cell, is_swept])
        first = np.flatnonzero(np.diff(cell[self.trials], prepend=-1))
        if len(first) > MOST_CELLS:
            raise InputError(
                f"The design has {len(first):,} sets of parameter values, over the limit of {MOST_CELLS:,}. "
                "Let fewer parameters vary from trial to trial, or round their predictors."
            )
        self.first_trial = np.append(first, len(cell))
        self.is_swept = is_swept[self.trials[first]]
        layout = Design.alike(1, np.diff(self.first_trial), responses.design.window[0], responses.points)
        order = None if responses.order is None else responses.order[self.trials]
        self.responses = Responses(layout, responses.rt[self.trials], responses.rating[self.trials], order)
        self.matrix = self._matrix()
        self.everywhere = np.ones(len(first), bool)
        # A person's condition counts once in the habits' log weights, however many cells it is split into.
        real_size = np.repeat(responses.design.counts, responses.design.counts)[self.trials]
        self.weights = np.add.reduceat(1 / real_size, first)
        if scales.names[self.swept] == scales.prior.model.direction:
            self.weights[self.is_swept] = 0

    def new_point(self, coefficients: Array) -> Point:
        pointwise = np.zeros(len(self.trials), np.float32)
        return Point(coefficients, pointwise, np.zeros(self.matrix.shape[0]), np.zeros(len(coefficients)))

    def new_evaluator(self) -> Evaluator:
        scales = self.scales
        scorer = Scorer(self.likelihood, self.scales.habits, self.responses)
        scale = scales.each[self.swept]
        split = len(scales.prior.model.decision_parameters)
        cells = Cells(
            self.first_trial,
            self.is_swept,
            self.weights,
            len(scales.names),
            self.swept,
            (float(scale.ends[0]), float(scale.ends[1]), _LEAST_HALF_WIDTH * scale.span),
            scales.program,
            scales.slots,
            scales.weight_slots,
            scales.decision_steps,
        )
        tapes = np.tile(scales.program.blank, (MOST_ROWS, 1))
        slopes = scales.new_slopes(MOST_ROWS)
        room = Buffers(
            scorer.network,
            scorer.study,
            scorer.work._replace(mixture=aligned_zeros(RUN * OUTPUTS)),
            tapes,
            slopes,
            np.zeros(tapes.shape),
            np.empty(slopes.shape[-1]),
            np.zeros((2, MOST_ROWS, split)),
            np.zeros((2, len(scales.slots) - split)),
            np.zeros(MOST_ROWS, np.int64),
            aligned_zeros(2, NODES, OUTPUTS),
            aligned_zeros(2, RUN, NODES),
            aligned_zeros(RUN * OUTPUTS),
        )
        first, columns = (each.astype(np.uint64) for each in (self.matrix.indptr, self.matrix.indices))
        return Evaluator(cells, room, first, columns, self.matrix.data, np.zeros(self.matrix.shape[0]))

    def levels_in(self, grouping: int) -> tuple[Array, Array]:
        """Each trial's level, and each cell's: -1 where it has several."""
        of_trial = self.design.groupings[grouping].levels.codes[self.trials]
        first = self.first_trial[:-1]
        least, most = np.minimum.reduceat(of_trial, first), np.maximum.reduceat(of_trial, first)
        return of_trial.astype(np.int64), np.where(least == most, least, -1).astype(np.int64)

    def _find_cells(self) -> tuple[int, Array, Array]:
        """The swept parameter, then each trial's cell and whether that is swept: whichever choice costs least."""
        design = self.design
        model = self.scales.prior.model

        def alike(skipped: int | None) -> Array:
            names = {
                name
                for index, each in enumerate(design.formulas)
                if index != skipped
                for name in each.columns
            }
            return combined([design.predictors[name] for name in sorted({PARTICIPANT, *names})]).codes

        exact = alike(None)
        choices = []
        for index, name in enumerate(self.scales.names):
            if name in model.names[: len(model.decision_parameters)]:
                wider = alike(index)
                distinct = np.bincount(wider[np.unique(exact, return_index=True)[1]])
                cost = np.minimum(distinct, _WORTH_SWEEPING).sum()
                is_swept = (distinct > _WORTH_SWEEPING)[wider]
                choices.append((cost, index, np.where(is_swept, len(exact) + wider, exact), is_swept))
        plain = (len(exact) + 1, 0, exact, np.zeros(len(exact), bool))
        return min([*choices, plain], key=lambda choice: choice[:2])[1:]

    def _matrix(self) -> sparse.csr_array:
        design = self.design
        width = len(self.scales.names)
        cells = len(self.is_swept)
        swept_trials = np.flatnonzero(self.is_swept[owners_of(np.diff(self.first_trial))])

        def entries(block: Block, first_column: Array) -> tuple[Array, Array, Array]:
            """`first_column` is each trial's."""
            own = ~self.is_swept | (block.parameter != self.swept)
            rows = np.flatnonzero(own) * width + block.parameter
            trials = self.first_trial[:-1][own]
            if block.parameter == self.swept:
                rows = np.append(rows, cells * width + swept_trials)
                trials = np.append(trials, swept_trials)
            values = block.basis.fitted_matrix[self.trials[trials]] @ standardised(block)[0]
            row, column = np.nonzero(np.abs(values) > 1e-10)
            return (
                values[row, column],
                rows[row],
                first_column[self.trials[trials[row]]] + block.place.start + column,
            )

        parts = [entries(block, np.zeros(len(self.trials), np.int64)) for block in design.fixed]
        for grouping, start in zip(design.groupings, self.starts, strict=False):
            parts += [
                entries(block, start + grouping.size * grouping.levels.codes) for block in grouping.blocks
            ]
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        shape = (cells * width + len(self.trials) * self.is_swept.any(), self.starts[-1])
        return sparse.csr_array((values, (rows, columns)), shape)
