"""Compiled code follows an upgrade, and the package works where none can be kept."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from pybcdm.compiling.cache import PACKAGE, compiled_sources

# `speed` is compiled with a helper from a second file, which has a constant from a third.
MODULES = {
    "units.py": "FACTOR = 2\n",
    "helper.py": "from pybcdm.compiling.jit import inlined\nfrom pybcdm.units import FACTOR\n"
    "@inlined\ndef scaled(x):\n    return FACTOR * x\n",
    "kernel.py": "from pybcdm import helper\nfrom pybcdm.compiling.jit import compiled\n"
    "@compiled\ndef speed(x):\n    return helper.scaled(x)\n",
}
USE = "from pybcdm.kernel import speed; print(speed(10), len(speed.stats.cache_hits))"


def run(folder, code, **changes):
    kept = {
        name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    environment = kept | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"} | changes
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def installed(tmp_path):
    """A small package with our own way of compiling."""
    package = tmp_path / "pybcdm"
    shutil.copytree(
        PACKAGE / "compiling", package / "compiling", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name, text in (MODULES | {"__init__.py": ""}).items():
        (package / name).write_text(text)
    return package


@pytest.mark.parametrize(("name", "old", "new"), [("helper.py", "* x", "* x + 10"), ("units.py", "2", "3")])
@pytest.mark.parametrize("has_own_folder", [False, True])
def test_a_change_in_another_file_is_noticed(installed, tmp_path, name, old, new, has_own_folder):
    setting = {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")} if has_own_folder else {}
    assert run(tmp_path, USE, **setting) == ["20", "0"]
    assert run(tmp_path, USE, **setting) == ["20", "1"]
    (installed / name).write_text(MODULES[name].replace(old, new))
    assert run(tmp_path, USE, **setting) == ["30", "0"]
    assert len(list(installed.glob("__pycache__/pybcdm-*"))) == (not has_own_folder)


def test_a_read_only_package_uses_the_users_cache(installed, tmp_path):
    (installed / "__pycache__").write_text("a file in its place stops root too")
    home = dict.fromkeys(("HOME", "LOCALAPPDATA"), str(tmp_path / "home"))
    assert [run(tmp_path, USE, **home) for _ in range(2)] == [["20", "0"], ["20", "1"]]


def test_the_package_works_where_no_folder_can_be_written(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "pybcdm", ignore=shutil.ignore_patterns("__pycache__"))
    for module in (tmp_path / "pybcdm").rglob("__init__.py"):
        module.with_name("__pycache__").write_text("")
    (tmp_path / "nowhere").write_text("")
    code = """
import numba, numpy as np, pybcdm
from pybcdm.compiling.cache import cache_folder
from pybcdm.compiling.calls import address_of
from pybcdm.models.links.basic import standard_normal
from pybcdm.sampling.density import dot
address_of(standard_normal, *[np.empty(0)] * 3, np.empty((0, 0)))
print(cache_folder(), dot(np.ones(3), np.ones(3)), numba.config.CACHE_DIR.endswith("nowhere"))
"""
    places = dict.fromkeys(("HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"), str(tmp_path / "nowhere"))
    assert run(tmp_path, code, **places) == ["None", "3.0", "True"]


def test_nothing_is_cached_past_that_rule():
    # The second is a form of import that `compiled_sources` does not follow.
    unguarded = re.compile(r"cache\W*[=:] *True|^import pybcdm\.", re.MULTILINE)
    assert [path for path in PACKAGE.rglob("*.py") if unguarded.search(path.read_text("utf-8"))] == []
    assert {"models.mixture", "models.declaration"} <= set(compiled_sources(PACKAGE))
    assert "report.page" not in compiled_sources(PACKAGE)
