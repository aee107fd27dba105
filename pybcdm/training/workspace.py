"""Where a run keeps its shards and checkpoints, and on what it runs."""

import json
import logging
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.files import checksum, patiently

log = logging.getLogger("pybcdm.training")


@dataclass(frozen=True)
class WorkFolder:
    folder: Path
    device: str = "cpu"
    scheduler: str | None = None

    def place(self, name: str, settings: Any) -> Path:
        """A path that depends on the settings, so that no run picks up work done under others."""
        return self.folder / f"{name}-{checksum(json.dumps(settings, sort_keys=True).encode())[:12]}"


def read_arrays(path: Path) -> dict[str, Array] | None:
    """None where the file is absent or damaged: its work is then done again."""
    try:
        with patiently(np.load, path) as archive:
            return dict(archive)
    except FileNotFoundError:
        return None
    except (zipfile.BadZipFile, ValueError, EOFError):
        log.warning("%s is damaged; its work is done again.", path)
        return None
