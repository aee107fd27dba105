"""`train`: from a configuration to a finished bundle."""

import importlib.util
import platform
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pybcdm.cluster import connect
from pybcdm.errors import ConfigError, FormatError
from pybcdm.files import PathLike, atomic_folder
from pybcdm.models.devices import choose_device
from pybcdm.networks.bundle import MANIFEST, read_manifest
from pybcdm.training.config import Config, load_config
from pybcdm.training.finishing import describe, finish_bundle
from pybcdm.training.workspace import WorkFolder, log


def train(
    config: PathLike | Mapping[str, Any] | None = None,
    *,
    out: PathLike,
    model: str | None = None,
    preset: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    start_from: PathLike | None = None,
    work: PathLike | None = None,
    device: str = "auto",
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Train networks, validate them and write their bundle. Run again, it resumes where it stopped.

    Args:
        config: A TOML file, or a mapping of the same shape. The next five arguments override it.
        out: The bundle's folder. It appears whole or not at all.
        model: "hcdm", "bddm", "comparison", or a model of your own.
        preset: "default", or "paper" for the published set-up.
        steps: Optimiser steps.
        seed: Fixes the simulations, the batches and the first weights.
        start_from: "shipped", or a bundle's folder, whose weights the training starts from.
        work: The folder for simulations and checkpoints; by default `out` with ".work" added.
        device: "cpu", "cuda", or "auto" for a GPU when there is one.
        scheduler: The address of a Dask scheduler, for simulations and the ensemble's members.
        overwrite: Replace another run's bundle in `out`.
    """
    settings = load_config(config, model=model, preset=preset, steps=steps, seed=seed, start_from=start_from)
    folder = Path(out).expanduser().resolve()
    work_folder = (
        folder.with_name(f"{folder.name}.work") if work is None else Path(work).expanduser().resolve()
    )
    if work_folder.is_relative_to(folder):
        raise ConfigError("`work` must lie outside `out`, which is replaced when training ends.")
    workspace = WorkFolder(work_folder, choose_device(device), scheduler)
    run_name = settings.checkpoint("run", workspace).stem
    _check_destination(folder, settings, run_name, overwrite)
    _check_installed()
    if scheduler is not None:
        connect(scheduler).close()
    work_folder.mkdir(parents=True, exist_ok=True)
    trained = _train_networks(settings, workspace, use_gpu=device != "cpu")
    _check_destination(folder, settings, run_name, overwrite)
    with atomic_folder(folder) as draft:
        finish_bundle(draft, settings, describe(settings, trained, run_name), trained.files)
    log.info("Wrote %s. Delete %s unless you may extend this run.", folder, work_folder)
    return folder


def _train_networks(config: Config, workspace: WorkFolder, use_gpu: bool) -> Any:
    # These imports start TensorFlow, so they wait until every mistake has been reported.
    from pybcdm.training.comparison_stage import train_comparison
    from pybcdm.training.habit_stage import train_with_habits
    from pybcdm.training.networks.backend import network_device
    from pybcdm.training.paper_stage import train_paper
    from pybcdm.training.posterior_stage import train_default

    with network_device(use_gpu) as name:
        log.info("Simulating on %s, training on %s.", workspace.device, name)
        if config.is_comparison:
            return train_comparison(config, workspace)
        if config.habits:
            return train_with_habits(config, workspace)
        return (train_paper if config.preset == "paper" else train_default)(config, workspace)


def _check_installed() -> None:
    needed = ("tensorflow", "bayesflow", "tf2onnx")
    missing = [name for name in needed if name not in sys.modules and importlib.util.find_spec(name) is None]
    if missing and (sys.version_info < (3, 11) or (sys.platform, platform.machine()) == ("darwin", "x86_64")):
        raise ConfigError(
            "Training needs Python 3.11 or later, and TensorFlow no longer supports Intel Macs."
        )
    if missing:
        raise ConfigError(f'Training needs {", ".join(missing)}. In the clone, run: pip install ".[train]"')


def _names_in(folder: Path) -> set[str]:
    """Without what Finder and Explorer leave in any folder that they show."""
    names = {path.name for path in folder.iterdir() if not path.name.startswith("._")}
    return names - {".DS_Store", ".localized", "Thumbs.db", "desktop.ini"}


def _check_destination(folder: Path, config: Config, run_name: str, overwrite: bool) -> None:
    if not folder.exists() or (folder.is_dir() and not _names_in(folder)):
        return
    try:
        manifest = read_manifest(folder)
    except FormatError as error:
        raise ConfigError(f"`out` holds something that training will not replace. {error}") from None
    others = _names_in(folder) - {MANIFEST, "validation", *manifest["files"]}
    if others:
        raise ConfigError(f"{folder} holds files that would be lost: {', '.join(sorted(others))}. Move them.")
    before = manifest["training"]
    continues = (
        before["run"] == run_name and before["configuration"]["budget"]["steps"] <= config.budget.steps
    )
    if not (overwrite or continues):
        raise ConfigError(f"{folder} holds another run's bundle. Choose another `out`, or give `overwrite`.")
