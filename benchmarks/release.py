"""Run a function with an earlier release's package, or with this one, in a fresh process."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "c64e0ad"
LAST_RELEASE = "f458c9b"


def run_with(commit: str | None, script: str, *arguments: str) -> Any:
    """Run `script` with `--measure` and the arguments. It prints JSON as its last line. None is this checkout."""
    source = ROOT if commit is None else _unpacked(commit)
    # BLAS's idle threads would be charged to the first release, which did not stop them.
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, script, "--measure", *arguments]
    done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def _unpacked(commit: str) -> Path:
    folder = ROOT / "runs" / "benchmarks" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "pybcdm", "onnx_models"])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder
