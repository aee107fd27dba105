"""Where compiled code is kept between runs.

numba stamps its cache by each function's own file, and so would run old code after a change to a helper or a
constant in another. The folder is therefore named after all the source that can reach compiled code.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numba

PACKAGE = Path(__file__).resolve().parents[1]
_PREFIX = "pybcdm-"
_IMPORT = re.compile(r"^ *from pybcdm\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_config_lock = threading.RLock()


def compiled_sources(package: Path) -> dict[str, str]:
    """The text of each module that compiles anything, and of all that those import, by the module's name."""
    sources = {
        ".".join(path.relative_to(package).with_suffix("").parts): path.read_text("utf-8")
        for path in package.rglob("[!.]*.py")
    }
    waiting = [name for name, text in sources.items() if "compiling.jit" in _imports(text)]
    reached: dict[str, str] = {}
    while waiting:
        name = waiting.pop()
        if name in sources and name not in reached:
            reached[name] = sources[name]
            waiting += _imports(sources[name])
    return reached


@cache
def cache_folder() -> Path | None:
    """The first of the usual places that can be written. With none, each run compiles afresh."""
    digest = hashlib.sha256(repr(sorted(compiled_sources(PACKAGE).items())).encode()).hexdigest()
    own_place = PACKAGE / "__pycache__"
    for place in filter(None, [numba.config.CACHE_DIR, own_place, _user_cache()]):  # type: ignore[attr-defined]
        folder = Path(place) / f"{_PREFIX}{digest[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        # Elsewhere, another installation may still need its own folder.
        if place == own_place:
            for stale in set(own_place.glob(f"{_PREFIX}*")) - {folder}:
                shutil.rmtree(stale, ignore_errors=True)
        return folder
    return None


@contextmanager
def caching() -> Iterator[bool]:
    """Functions that are declared inside are kept in `cache_folder`. Yields numba's option `cache`.

    numba reads its setting as a function is declared, so other packages' functions stay where they were.
    """
    config = vars(numba.config)
    with _config_lock:
        folder = cache_folder()
        usual = config["CACHE_DIR"]
        config["CACHE_DIR"] = str(folder or usual)
        try:
            yield folder is not None
        finally:
            config["CACHE_DIR"] = usual


def _imports(text: str) -> list[str]:
    """Each module that is imported from, and each imported name, which may be a module too."""
    modules = []
    for module, names in _IMPORT.findall(text):
        modules += [module, *(f"{module}.{name}".lstrip(".") for name in re.findall(r"\w+", names))]
    return modules


def _user_cache() -> Path | None:
    if folder := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(folder) / "pybcdm"
    try:
        home = Path.home()
    except RuntimeError:  # a container's user may have none
        return None
    return home / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "pybcdm"
