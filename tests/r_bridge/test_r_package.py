"""What the R package must keep in step with Python, checked without R."""

import inspect
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import pybcdm
from pybcdm.r_bridge import startup

PACKAGE = Path(__file__).parents[2] / "rwrapper"
needs_clone = pytest.mark.skipif(not PACKAGE.is_dir(), reason="the source distribution has no R package")


@needs_clone
def test_the_versions_agree():
    assert f"\nVersion: {pybcdm.__version__}\n" in (PACKAGE / "DESCRIPTION").read_text(encoding="utf-8")


@needs_clone
def test_every_option_of_load_trials_is_passed_on():
    source = (PACKAGE / "R" / "trials.R").read_text("utf-8")
    passed = re.findall(r"\b(\w+) = (?:as_options\(|number_or_column\(rlang::enquo\()?\1\b", source)
    passed += re.findall(r"row_selection\(rlang::enquo\((\w+)\)", source)
    assert set(inspect.signature(pybcdm.load_trials).parameters) <= set(passed)


def test_absent_and_old_packages_are_unmet():
    requirements = ["numpy>=1.26", "pandas>=999.1", "not_a_package>=1"]
    assert startup.unmet(requirements) == requirements[1:]


def test_a_python_set_up_for_the_first_release_will_do(monkeypatch, small_study, small_fit):
    monkeypatch.setitem(sys.modules, "threadpoolctl", None)
    monkeypatch.setattr(startup, "installed_version", lambda requirement: None)
    assert startup.unmet(["numpy>=1.26", "threadpoolctl>=3.5"]) == ["numpy>=1.26"]
    np.testing.assert_allclose(pybcdm.fit(small_study, "hcdm", 400).values, small_fit.values, rtol=1e-5)


def test_another_copy_that_is_in_use_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(startup, "PACKAGE", tmp_path)
    with pytest.raises(ImportError, match="another pybcdm"):
        startup.load("")
