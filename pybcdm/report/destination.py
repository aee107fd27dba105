"""Where results go. Earlier ones are replaced only when the user says so."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pybcdm.errors import InputError
from pybcdm.files import PathLike
from pybcdm.trials.wording import listed


def check_free(paths: Iterable[Path], overwrite: bool) -> None:
    taken = [path for path in paths if path.exists()]
    if folders := [path for path in taken if path.is_dir()]:
        raise InputError(f"{folders[0]} is a folder, where a file is to be written. Choose another `out`.")
    if taken and not overwrite:
        raise InputError(
            f"{taken[0].parent} holds earlier results ({listed(path.name for path in taken)}). "
            "Choose another `out`, or give `overwrite`."
        )


@contextmanager
def results_folder(out: PathLike, names: Iterable[str], overwrite: bool) -> Iterator[Path]:
    """Yield a draft folder, whose files move into `out` once all the work has succeeded.

    `names` are all the files that such work can write. Those from an earlier run that are not written
    again are removed, so that no stale table stands beside fresh ones. Other files are left alone.
    """
    folder = Path(out).expanduser()
    paths = [folder / name for name in names]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"`out` must be a folder, and {folder} is a file.")
    check_free(paths, overwrite)
    existed = folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with TemporaryDirectory(prefix=".draft-", dir=folder) as draft:
            yield Path(draft)
            for path in paths:
                if not (Path(draft) / path.name).exists():
                    path.unlink(missing_ok=True)
            for path in Path(draft).iterdir():
                path.replace(folder / path.name)
    finally:
        if not existed and not any(folder.iterdir()):
            folder.rmdir()
