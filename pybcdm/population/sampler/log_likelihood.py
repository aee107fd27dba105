"""The likelihood as a function of all standard coefficients: the population's, then each grouping's levels'."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pybcdm.arrays import Array, offsets_of
from pybcdm.compiling.calls import address_of
from pybcdm.compiling.vectors import aligned_zeros
from pybcdm.errors import TooLargeError
from pybcdm.likelihood import tape
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.perceptron import MOST_ROWS
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.declaration import RUN
from pybcdm.models.mixture import OUTPUTS
from pybcdm.population.design import Block, PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.sampler.cells import Cells, Links, new_tapes
from pybcdm.population.sampler.chebyshev import NODES, new_interpolant
from pybcdm.population.sampler.evaluation import Evaluator, Point
from pybcdm.population.sampler.levels import SEVERAL
from pybcdm.population.sampler.panels import new_panels
from pybcdm.population.sampler.sweep import Buffers, score_plain_cells, score_swept_cells
from pybcdm.population.scales import Scales
from pybcdm.population.standardisation import standardised
from pybcdm.trials.covariates import combined
from pybcdm.trials.limits import DEFAULT_RT_RANGE

MOST_CELLS = 200_000
# Up to this many distinct values in a cell are scored one by one, at no more cost than the nodes'.
_WORTH_SWEEPING = NODES
_LEAST_HALF_WIDTH = 0.02  # of the scale's span
# For `chebyshev.estimated_error`, which far exceeds a trial's usual error.
_INTERPOLATION_TOLERANCE = 0.03
_ENTRY_TOLERANCE = 1e-10
# The window cuts into a study's RTs if this share of them lie within so many seconds of an end. If not, a delay that
# is 0.05 s off changes the log of the window's share by under 0.002 on average.
_CUT_SHARE = 0.01
_NEAR_THE_END = 0.25


class _Partition(NamedTuple):
    """A way to put trials into cells, which takes `n_rows` of the network. The arrays are [trials]."""

    n_rows: int
    swept: int
    cell_of: Array
    is_swept: Array


class LogLikelihood:
    """Puts a study's trials into cells (see `cells`), and builds what the compiled code needs to score them.

    Attributes:
        starts: Where each grouping's coefficients start, and then the number of all.
        trial_order: [trials] the study's trials, in the cells' order. `responses` are in that order.
        first_trial, is_swept, swept, trial_shares: As in `Cells`.
        matrix: [link values, coefficients], sparse.
        all_cells: [cells] a mask of them all.
    """

    def __init__(
        self, design: PopulationDesign, scales: Scales, likelihood: Likelihood, responses: Responses
    ) -> None:
        self.design = design
        self.scales = scales
        self.likelihood = likelihood
        sizes = [grouping.count * grouping.size for grouping in design.groupings]
        self.starts = design.effects + offsets_of(sizes)
        partition = self._cheapest_partition()
        self.swept = partition.swept
        self.trial_order = np.lexsort([partition.cell_of, partition.is_swept])
        first = np.flatnonzero(np.diff(partition.cell_of[self.trial_order], prepend=-1))
        if len(first) > MOST_CELLS:
            raise TooLargeError(
                f"The design has {len(first):,} sets of parameter values, over the limit of {MOST_CELLS:,}. "
                "Let fewer parameters vary from trial to trial, or round their predictors."
            )
        self.first_trial = np.append(first, len(self.trial_order))
        self.is_swept = partition.is_swept[self.trial_order[first]]
        layout = Design.alike(1, np.diff(self.first_trial), responses.design.window[0], responses.points)
        self.responses = responses.of_trials(layout, self.trial_order)
        self.matrix = self._matrix()
        self.all_cells = np.ones(len(first), bool)
        counts = responses.design.counts
        self.trial_shares = np.repeat(1 / counts, counts)[self.trial_order]

    def new_point(self, coefficients: Array) -> Point:
        """Its likelihood is still to be evaluated."""
        return Point(
            coefficients=coefficients,
            pointwise=np.zeros(len(self.trial_order), np.float32),
            grad_linked=np.zeros(self.matrix.shape[0]),
            gradient=np.zeros(len(coefficients)),
        )

    def new_evaluator(self) -> Evaluator:
        scorer = Scorer(self.likelihood, self.scales.habits, self.responses, is_cut=self._is_cut())
        cells = self._cells()
        buffers = Buffers(
            network=scorer.network,
            trials=scorer.trials,
            workspace=scorer.workspace,
            tapes=new_tapes(cells.links, MOST_ROWS),
            interpolant=new_interpolant(),
            panels=new_panels(scorer.trials),
            batch=np.zeros(MOST_ROWS, np.int64),
            grad_outputs=aligned_zeros(RUN * OUTPUTS),
        )
        matrix = self.matrix.tocoo()
        cell_of_entry = self._cell_of_rows()[matrix.row]
        by_cell = np.argsort(cell_of_entry, kind="stable")
        linked = np.zeros(self.matrix.shape[0])
        examples = (cells, buffers, linked, self.all_cells, np.empty(0, np.float32), linked)
        needed = [
            score_swept_cells if is_swept else score_plain_cells for is_swept in np.unique(self.is_swept)
        ]
        return Evaluator(
            cells=cells,
            buffers=buffers,
            # Unsigned indices spare compiled code the test for negative ones.
            rows=matrix.row[by_cell].astype(np.uint32),
            columns=matrix.col[by_cell].astype(np.uint32),
            entries=matrix.data[by_cell],
            first_entry=offsets_of(np.bincount(cell_of_entry)).astype(np.uint64),
            linked=linked,
            addresses=np.array([address_of(function, *examples) for function in needed], np.int64),
        )

    def levels_in(self, grouping: int) -> tuple[Array, Array]:
        """Each trial's level; and each cell's, or SEVERAL."""
        of_trial = self.design.groupings[grouping].levels.codes[self.trial_order].astype(np.int64)
        lowest = np.minimum.reduceat(of_trial, self.first_trial[:-1])
        highest = np.maximum.reduceat(of_trial, self.first_trial[:-1])
        return of_trial, np.where(lowest == highest, lowest, SEVERAL)

    def _is_cut(self) -> bool:
        low, high = self.responses.design.window[0]
        is_near = self.responses.rt > high - _NEAR_THE_END
        if low > DEFAULT_RT_RANGE[0]:
            is_near |= self.responses.rt < low + _NEAR_THE_END
        return bool(is_near.mean() > _CUT_SHARE)

    def _cell_of_rows(self) -> Array:
        """The cell of each of the matrix's rows."""
        cells = np.arange(len(self.is_swept))
        return np.append(cells.repeat(len(self.scales.names)), cells.repeat(np.diff(self.first_trial)))

    def _cells(self) -> Cells:
        scales = self.scales
        n_decision = len(scales.prior.model.decision_parameters)
        links = Links(
            n_linked=len(scales.names),
            program=scales.program,
            decision_program=scales.program._replace(steps=scales.program.steps[: scales.decision_steps]),
            decision_slots=scales.slots[:n_decision],
            setting_slots=scales.slots[n_decision:],
            weight_slots=scales.weight_slots,
        )
        swept_scale = scales.by_parameter[self.swept]
        low, high = swept_scale.ends
        weight_program, weight_slots = tape.part_between(scales.program, self.swept, scales.weight_slots)
        return Cells(
            links=links,
            first_trial=self.first_trial,
            is_swept=self.is_swept,
            trial_shares=self.trial_shares,
            swept=self.swept,
            swept_low=float(low),
            swept_high=float(high),
            least_half_width=_LEAST_HALF_WIDTH * swept_scale.span,
            tolerance=_INTERPOLATION_TOLERANCE,
            swept_weight_program=weight_program,
            swept_weight_slots=weight_slots,
        )

    def _cheapest_partition(self) -> _Partition:
        """Sweep the decision parameter that leaves the network the fewest rows."""
        plain_cell_of = self._alike_trials(ignored=None)
        n_trials = len(plain_cell_of)
        _, one_of_each = np.unique(plain_cell_of, return_index=True)
        partitions = []
        for index in range(len(self.scales.names)):
            if self._may_sweep(index):
                swept_cell_of = self._alike_trials(ignored=index)
                n_values = np.bincount(swept_cell_of[one_of_each])
                is_swept = (n_values > _WORTH_SWEEPING)[swept_cell_of]
                partition = _Partition(
                    n_rows=np.minimum(n_values, _WORTH_SWEEPING).sum(),
                    swept=index,
                    cell_of=np.where(is_swept, n_trials + swept_cell_of, plain_cell_of),
                    is_swept=is_swept,
                )
                partitions.append(partition)
        if not partitions:
            return _Partition(
                len(one_of_each), swept=0, cell_of=plain_cell_of, is_swept=np.zeros(n_trials, bool)
            )
        return min(partitions, key=lambda partition: partition.n_rows)

    def _may_sweep(self, index: int) -> bool:
        """A cell's trials share `ter` and the habits' values, so none of those may depend on what is swept."""
        n_decision = len(self.scales.prior.model.decision_parameters)
        is_moved = tape.slots_after(self.scales.program, index)[self.scales.slots]
        return bool(is_moved[:n_decision].any() and not is_moved[n_decision:].any())

    def _alike_trials(self, ignored: int | None) -> Array:
        """[trials] a code that a person's trials share if they agree in every formula but the `ignored` one."""
        columns = {PARTICIPANT}
        for index, formula in enumerate(self.design.formulas):
            if index != ignored:
                columns.update(formula.columns)
        return combined([self.design.predictors[name] for name in sorted(columns)]).codes

    def _matrix(self) -> sparse.csr_array:
        design = self.design
        parts = [self._entries(block, np.zeros(len(self.trial_order), np.int64)) for block in design.fixed]
        for grouping, start in zip(design.groupings, self.starts[:-1], strict=True):
            first_column = start + grouping.size * grouping.levels.codes
            parts += [self._entries(block, first_column) for block in grouping.blocks]
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        n_rows = len(self.is_swept) * len(self.scales.names)
        if self.is_swept.any():
            n_rows += len(self.trial_order)
        return sparse.csr_array((values, (rows, columns)), shape=(n_rows, self.starts[-1]))

    def _entries(self, block: Block, first_column: Array) -> tuple[Array, Array, Array]:
        """A block's values, rows and columns. `first_column` [trials] is where a trial's level's coefficients start."""
        n_linked = len(self.scales.names)
        has_one_value = ~self.is_swept | (block.parameter != self.swept)
        rows = np.flatnonzero(has_one_value) * n_linked + block.parameter
        positions = self.first_trial[:-1][has_one_value]
        if block.parameter == self.swept:
            swept_positions = np.flatnonzero(self.is_swept.repeat(np.diff(self.first_trial)))
            rows = np.append(rows, len(self.is_swept) * n_linked + swept_positions)
            positions = np.append(positions, swept_positions)
        trials = self.trial_order[positions]
        values = block.basis.fitted_matrix[trials] @ standardised(block).to_user
        row, column = np.nonzero(np.abs(values) > _ENTRY_TOLERANCE)
        return values[row, column], rows[row], first_column[trials[row]] + block.place.start + column
