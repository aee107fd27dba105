"""Where results go. Earlier ones are replaced only when the user says so, and then all together."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pybcdm.errors import InputError
from pybcdm.files import PathLike, patiently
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
    for path in filter(_is_held, taken):
        raise InputError(
            f"{path} cannot be replaced. Close it in Excel or other programs, or choose another `out`."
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
    # Not a temporary folder of the standard library's: on Windows its files would stay the owner's alone.
    existed = folder.exists()
    draft = folder / f"new-results-{secrets.token_hex(3)}"
    draft.mkdir(parents=True)
    try:
        yield draft
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        if not existed and not any(folder.iterdir()):
            folder.rmdir()
        raise
    _swap_in(draft, paths)


def _is_held(path: Path) -> bool:
    """Windows lets nobody write to or rename a file that Excel has open."""
    try:
        if os.access(path, os.W_OK):
            patiently(path.open, "r+b").close()
        patiently(path.replace, path)
    except PermissionError:
        return True
    return False


def _swap_in(draft: Path, paths: list[Path]) -> None:
    """The earlier files move out before any new one moves in. If a move fails, all are undone."""
    earlier = draft.with_name(draft.name.replace("new", "old"))
    earlier.mkdir()
    moves = [(path, earlier / path.name) for path in paths if path.exists()]
    moves += [(path, draft.parent / path.name) for path in draft.iterdir()]
    done = []
    try:
        for source, target in moves:
            patiently(source.replace, target)
            done.append((source, target))
    except BaseException as error:
        for source, target in reversed(done):
            patiently(target.replace, source)
        earlier.rmdir()
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"{moves[len(done)][0].name} cannot be replaced ({error.strerror}); it may be open in Excel. The earlier "
            f"results are unchanged, and the new ones are complete in {draft}."
        ) from error
    for leftover in (earlier, draft):
        shutil.rmtree(leftover, ignore_errors=True)
