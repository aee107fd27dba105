"""What `validate` found, as files in a folder."""

from pathlib import Path

from matplotlib.figure import Figure

from pybcdm.checks.classification import ClassificationTables
from pybcdm.checks.recovery import RecoveryTables
from pybcdm.files import atomic_file
from pybcdm.report import plots
from pybcdm.report.csv_files import write_csv
from pybcdm.report.plots.style import as_png


def write_recovery(recovery: RecoveryTables, folder: Path) -> None:
    """summary.csv, recovery.png and calibration.png."""
    write_csv(recovery.summary(), folder / "summary.csv")
    _write_png(plots.recovery(recovery), folder / "recovery.png")
    _write_png(plots.rank_ecdfs(recovery), folder / "calibration.png")


def write_classification(classification: ClassificationTables, folder: Path) -> None:
    """summary.csv, calibration.csv, confusion.csv and classifier.png."""
    write_csv(classification.summary(), folder / "summary.csv")
    write_csv(classification.calibration(), folder / "calibration.csv")
    write_csv(classification.confusion(), folder / "confusion.csv")
    _write_png(plots.classifier(classification), folder / "classifier.png")


def _write_png(figure: Figure, path: Path) -> None:
    with atomic_file(path) as stream:
        stream.write(as_png(figure))
