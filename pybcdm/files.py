"""Write files and folders so that a reader finds the old one or the new one, never a part."""

import hashlib
import os
import secrets
import shutil
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

PathLike = str | os.PathLike[str]
Result = TypeVar("Result")

# In seconds, about 6 in all.
LOCK_WAITS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3.0)


def patiently(action: Callable[..., Result], *arguments: Any) -> Result:
    """Wait out a brief lock. On Windows, OneDrive and virus scanners hold a file just after it is written."""
    for seconds in LOCK_WAITS:
        try:
            return action(*arguments)
        except PermissionError:
            time.sleep(seconds)
    return action(*arguments)


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        patiently(draft.replace, target)
    finally:
        with suppress(OSError):  # a draft that is itself held must not hide the real error
            draft.unlink(missing_ok=True)


def save_checkpoint(path: Path, arrays: Mapping[str, Any]) -> None:
    """A lock that outlasts the wait costs this one checkpoint, and not the run that it is meant to protect."""
    try:
        with atomic_file(path) as stream:
            np.savez(stream, **arrays)
    except PermissionError:
        message = f"The checkpoint {path} cannot be replaced; another program may hold it. The run goes on."
        warnings.warn(message, RuntimeWarning, stacklevel=2)


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """Yield a draft folder that replaces `path`, and all in it, when the block ends well."""
    target = Path(path).expanduser().resolve()
    draft = _draft_beside(target)
    previous = _draft_beside(target)
    draft.mkdir(parents=True)
    try:
        yield draft
        if target.exists():
            patiently(target.rename, previous)
        patiently(draft.rename, target)
    finally:
        if previous.exists() and not target.exists():
            patiently(previous.rename, target)
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(previous, ignore_errors=True)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
