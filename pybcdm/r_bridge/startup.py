"""Judge a Python, and load this copy of pybcdm into it.

R runs this file by its path, before pybcdm can be imported, so it needs the standard library alone.
Run as a script, with requirements as arguments, it prints a report for `bcdm_sitrep()`.
"""

from __future__ import annotations

import importlib
import importlib.metadata
import importlib.util
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
# A Python that was set up for an earlier release has older ones, or none. Most work can do without them.
_DISPENSABLE = ("threadpoolctl", "rdata", "pyreadr")
_OLDER_WILL_DO = {"matplotlib": "matplotlib>=3.8"}


def installed_version(requirement: str) -> str | None:
    name = re.split(r"[^\w.-]", requirement)[0]
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        # Builds such as onnxruntime-gpu give the module under another name.
        return "unknown" if importlib.util.find_spec(name) else None


def unmet(requirements: list[str]) -> list[str]:
    """Those that are absent, or older than their `>=`."""
    importlib.invalidate_caches()
    needed = [each for each in requirements if not each.startswith(_DISPENSABLE)]
    least = {each: _OLDER_WILL_DO.get(each.partition(">")[0], each) for each in needed}
    return [each for each in needed if not _satisfies(installed_version(each), least[each])]


def load(numba_cache: str) -> Any:
    """The function that R calls. Another pybcdm on the path is passed over: its networks may differ."""
    if numba_cache:
        os.environ.setdefault("NUMBA_CACHE_DIR", numba_cache)
    if "pybcdm" not in sys.modules:
        _import_package()
    found = Path(str(sys.modules["pybcdm"].__file__)).resolve().parent
    if found != PACKAGE:
        raise ImportError(f"another pybcdm is in use already, from {found}; restart R")
    return importlib.import_module("pybcdm.r_bridge.calls").call


def report(requirements: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {"unmet": unmet(requirements), "networks": {}, "faults": []}
    found["versions"] = {each: installed_version(each) or "absent" for each in requirements}
    if found["unmet"]:
        return found
    try:
        load("")
        bundles = importlib.import_module("pybcdm.networks.bundle")
        for name in ("hcdm", "bddm", bundles.COMPARISON):
            found["networks"][name] = bundles.open_bundle(name).identity["checksum"]
    except Exception as error:
        found["faults"].append(str(error))
    return found


def _satisfies(version: str | None, requirement: str) -> bool:
    least = re.search(r">=([\d.]+)", requirement)
    if version is None or version == "unknown" or least is None:
        return version is not None
    return _numbers(version) >= _numbers(least[1])


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def _import_package() -> None:
    spec = importlib.util.spec_from_file_location("pybcdm", PACKAGE / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"{PACKAGE} cannot be read")
    sys.modules["pybcdm"] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        # A later attempt, after the cause is mended, must not find half a package.
        for name in [name for name in sys.modules if name.split(".")[0] == "pybcdm"]:
            del sys.modules[name]
        raise


if __name__ == "__main__":
    if sys.argv[1:2] == ["--suffices"]:
        sys.exit(bool(unmet(sys.argv[2:])))
    print(json.dumps(report(sys.argv[1:])))
