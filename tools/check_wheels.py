"""Check that every install that the docs promise resolves to wheels alone. It needs uv, and installs nothing."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WINDOWS, LINUX = "x86_64-pc-windows-msvc", "x86_64-manylinux_2_28"
INTEL_MAC, ARM_MAC = "x86_64-apple-darwin", "aarch64-apple-darwin"
# The table in docs/install.md: for each install, the newest Python 3.x on each platform, and the oldest for all.
CLAIMS = {
    "": (10, {WINDOWS: 14, LINUX: 14, ARM_MAC: 14, INTEL_MAC: 13}),
    "arviz,cluster": (10, {WINDOWS: 14, LINUX: 14, ARM_MAC: 14, INTEL_MAC: 13}),
    "train": (10, {WINDOWS: 14, LINUX: 14, ARM_MAC: 14}),
    "cuda": (10, {WINDOWS: 14, LINUX: 14}),
    "R": (10, {WINDOWS: 13}),
}
COMPILED = ("llvmlite", "numba", "numpy", "onnxruntime", "pyreadr", "pyreadstat")


def resolved(install: str, platform: str, minor: int, *options: str) -> list[str]:
    command = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "compile",
        "--quiet",
        "--no-annotate",
        "--no-header",
        *options,
    ]
    command += [
        str(ROOT / "pyproject.toml"),
        "-",
        f"--python-platform={platform}",
        f"--python-version=3.{minor}",
    ]
    command += [f"--extra={extra}" for extra in install.split(",") if extra not in ("", "R")]
    pin = re.findall(r"onnxruntime==[\d.]+", (ROOT / "rwrapper/R/requirements.R").read_text("utf-8"))[0]
    environment = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": "14.0" if minor >= 14 else "13.0"}
    done = subprocess.run(
        command, input=pin * (install == "R"), capture_output=True, text=True, env=environment
    )
    if done.returncode:
        raise SystemExit(f"[{install}] has no wheels for Python 3.{minor} on {platform}:\n{done.stderr}")
    return [line for line in done.stdout.split() if line.partition("==")[0] in COMPILED]


def check(case: tuple[str, str, int]) -> None:
    """An installer takes the newest release that fits even if it has no wheel, so both ways must agree."""
    wheels, newest = resolved(*case, "--only-binary=:all:"), resolved(*case)
    if wheels != newest:
        raise SystemExit(f"{case} would have to compile {sorted(set(newest) - set(wheels))}.")


if __name__ == "__main__":
    cases = [
        (install, platform, minor)
        for install, (oldest, platforms) in CLAIMS.items()
        for platform, newest in platforms.items()
        for minor in range(oldest, newest + 1)
    ]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(check, cases))
    print(f"Wheels resolve for all {len(cases)} combinations of install, platform and Python.")
