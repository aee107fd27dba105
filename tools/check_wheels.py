"""Check that every install that docs/install.md promises resolves to wheels. It needs uv, and installs nothing."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
WINDOWS = "x86_64-pc-windows-msvc"
OLDEST_PYTHON = 10
# For each platform, the newest Python 3.x and the extras.
CLAIMS = {
    WINDOWS: (14, ("arviz", "parquet", "cluster", "train", "cuda")),
    "x86_64-manylinux_2_28": (14, ("arviz", "parquet", "cluster", "train", "cuda")),
    "aarch64-apple-darwin": (14, ("arviz", "parquet", "cluster", "train")),
    "x86_64-apple-darwin": (13, ("arviz", "parquet", "cluster")),
}
NEWEST_FOR_R_ON_WINDOWS = 13


class Install(NamedTuple):
    platform: str
    minor: int
    extras: tuple[str, ...] = ()
    pin: str = ""

    def resolved(self, *options: str) -> subprocess.CompletedProcess[str]:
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
        command += [f"--python-platform={self.platform}", f"--python-version=3.{self.minor}"]
        command += [*(f"--extra={extra}" for extra in self.extras), str(ROOT / "pyproject.toml"), "-"]
        environment = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": "14.0"}
        return subprocess.run(command, input=self.pin, capture_output=True, text=True, env=environment)

    def fault(self) -> str:
        """An installer takes the newest release that fits even if it has no wheel, so both ways must agree."""
        wheels = self.resolved("--only-binary=:all:")
        newest = self.resolved()
        if wheels.returncode or newest.returncode:
            return wheels.stderr or newest.stderr
        lacking = sorted(set(newest.stdout.split()) - set(wheels.stdout.split()))
        return ", ".join(f"{each} has no wheel" for each in lacking)


if __name__ == "__main__":
    pin = re.findall(r"onnxruntime==[\d.]+", (ROOT / "rwrapper/R/requirements.R").read_text("utf-8"))[0]
    installs = [
        Install(WINDOWS, minor, pin=pin) for minor in range(OLDEST_PYTHON, NEWEST_FOR_R_ON_WINDOWS + 1)
    ]
    for platform, (newest, extras) in CLAIMS.items():
        installs += [Install(platform, minor, extras) for minor in range(OLDEST_PYTHON, newest + 1)]
    with ThreadPoolExecutor(6) as pool:
        faults = [
            f"{each}: {fault}"
            for each, fault in zip(installs, pool.map(Install.fault, installs), strict=True)
            if fault
        ]
    print(*faults, f"Wheels resolve for {len(installs) - len(faults)} of {len(installs)} installs.", sep="\n")
    sys.exit(bool(faults))
