"""Run a function with an earlier release's package, or with this one, in a fresh process."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "c64e0ad"
LAST_RELEASE = "f458c9b"


def run_with(commit: str | None, script: str, *arguments: str) -> Any:
    """Run `script` with `--measure` and the arguments. It prints JSON as its last line. None is this checkout."""
    command = [sys.executable, script, "--measure", *arguments]
    done = subprocess.run(command, env=_environment(commit), check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])


@contextmanager
def serving(commit: str | None, script: str) -> Iterator[Callable[[str], float]]:
    """Keep `script` running with `--serve`. It answers each line of its input with a number."""
    command = [sys.executable, script, "--serve"]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=_environment(commit), **pipes) as process:

        def ask(line: str) -> float:
            print(line, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield ask


def _environment(commit: str | None) -> dict[str, str]:
    source = ROOT if commit is None else _unpacked(commit)
    # BLAS's idle threads would be charged to the first release, which did not stop them.
    return os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}


def _unpacked(commit: str) -> Path:
    folder = ROOT / "runs" / "benchmarks" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "pybcdm", "onnx_models"])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder
