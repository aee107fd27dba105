"""Which columns stay with the trials as covariates."""

from collections import Counter

from pybcdm.errors import DataError
from pybcdm.trials import bids
from pybcdm.trials.cells import folded
from pybcdm.trials.covariates import CONDITION, Predictor, read_covariate
from pybcdm.trials.labels import Labels
from pybcdm.trials.measures import MeasureReader
from pybcdm.trials.options import Columns
from pybcdm.trials.study import Study

# A questionnaire's hundreds of items would fill the memory and every table of results.
MOST_JOINED_COLUMNS = 50
_OURS = ("participant", CONDITION, "order", "start", "rating", "rt", bids.PARTICIPANT_ID)


def read_further_columns(
    measures: MeasureReader, columns: Columns, labels: dict[str, Labels]
) -> tuple[dict[str, Predictor], list[str]]:
    """For every row read, with their notes: the parts of crossed labels, the `covariates`, and what paths and
    joined tables give. `labels` are those of the participant's and the condition's columns.
    """
    study = measures.study
    parts = [name for names in (columns.condition, study.participant) if len(names) > 1 for name in names]
    parts = [name for name in parts if (name,) != columns.condition]
    found = {name: Predictor(labels[name].levels, labels[name].codes, True) for name in parts}
    offered, notes = _offered(study, columns)
    taken = set(map(folded, labels))
    for name in dict.fromkeys([*columns.covariates, *offered]):
        if folded(name) in taken:
            continue
        try:
            found[name], column_notes = read_covariate(measures, name)
        except DataError as error:
            if name in columns.covariates:
                raise
            column_notes = [f"{error} Until then that column is left out."]
        notes += column_notes
    return found, notes


def _offered(study: Study, columns: Columns) -> tuple[list[str], list[str]]:
    """The columns that are kept without being named, and a note on those that are not."""
    widths = Counter(study.joined.values())
    narrow = [name for name, each in study.joined.items() if widths[each] <= MOST_JOINED_COLUMNS]
    asked = {study.joined.get(name) for name in (*columns.covariates, *columns.condition)}
    notes = [
        f"{each.source.tables[0].name} has over {MOST_JOINED_COLUMNS} columns, so only those named in `covariates` "
        "are kept."
        for each, width in widths.items()
        if width > MOST_JOINED_COLUMNS and each not in asked
    ]
    return [name for name in (*study.path_columns, *narrow) if name not in _OURS], notes
