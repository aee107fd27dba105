"""A bundle: a folder of trained networks, with a manifest that says what they are for."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pybcdm.errors import FormatError, InputError
from pybcdm.files import PathLike, checksum
from pybcdm.models.priors import Prior
from pybcdm.networks.features import FEATURE_VERSION
from pybcdm.networks.graph import Graph, graph_of
from pybcdm.networks.habits.features import HABIT_FEATURE_VERSION
from pybcdm.networks.limits import DesignLimits
from pybcdm.version import __version__

BUNDLE_FORMAT = "pybcdm-bundle"
BUNDLE_VERSION = 1
MANIFEST = "manifest.json"
COMPARISON = "comparison"


@dataclass(frozen=True)
class Bundle:
    """`files` holds the checked content of every file that the manifest lists."""

    manifest: dict[str, Any]
    files: Mapping[str, bytes]

    @property
    def model(self) -> str:
        return self.manifest["model"]

    @property
    def published(self) -> bool:
        """Whether it has the article's architecture, which takes one fixed design."""
        return self.manifest["architecture"] == "paper"

    @property
    def knows_habits(self) -> bool:
        return "habit_priors" in self.manifest

    @property
    def name(self) -> str:
        """That of its folder among others."""
        return bundle_name(self.model, self.knows_habits)

    @cached_property
    def network_priors(self) -> tuple[Prior, ...]:
        """Those of its posterior network or ensemble: with habits the wide ones, and else `priors`."""
        if not self.knows_habits:
            return self.priors
        return tuple(Prior.from_record(record) for record in self.manifest["habit_priors"])

    @cached_property
    def priors(self) -> tuple[Prior, ...]:
        return tuple(Prior.from_record(record) for record in self.manifest["priors"])

    @cached_property
    def wide_prior(self) -> Prior | None:
        """The prior that its wide likelihood serves, if it has one."""
        return Prior.from_record(self.manifest["wide_prior"]) if "wide_prior" in self.manifest else None

    @cached_property
    def limits(self) -> DesignLimits:
        return DesignLimits.from_record(self.manifest["designs"])

    @property
    def identity(self) -> dict[str, Any]:
        """What a result records of the networks that made it."""
        return {key: self.manifest[key] for key in ("checksum", "architecture", "pybcdm_version")}

    def graph(self, name: str) -> Graph:
        return graph_of(self.files[f"{name}.onnx"])


def shipped_folder() -> Path:
    """Inside the package once installed; beside it in a clone."""
    package = Path(__file__).resolve().parents[1]
    return package / "onnx_models" if (package / "onnx_models").is_dir() else package.parent / "onnx_models"


def bundle_name(model: str, habits: bool) -> str:
    return f"{model}_habits" if habits else model


def is_shipped(model: str) -> bool:
    return (shipped_folder() / model).is_dir()


def open_bundle(model: str, networks: PathLike | None = None, habits: bool = False) -> Bundle:
    """The bundle for `model`: the shipped one, the folder `networks`, or its subfolder of that name.

    Of two subfolders, `habits` chooses the one that knows them or the one that does not.
    """
    if networks is None and not is_shipped(model):
        raise InputError(f"No networks for {model!r} are shipped. Train them, and give `networks`.")
    if not isinstance(networks, str | Path | None):
        raise InputError(f"`networks` must be the path of a bundle's folder, not {networks!r}.")
    folder = shipped_folder() if networks is None else Path(networks).expanduser()
    inside = [folder / bundle_name(model, each) for each in (habits, not habits)]
    bundle = read_bundle(next((each for each in inside if (each / MANIFEST).is_file()), folder))
    if bundle.model != model:
        raise InputError(f"The `networks` in {folder} are for {bundle.model!r}, not {model!r}.")
    return bundle


def read_bundle(folder: Path) -> Bundle:
    manifest = read_manifest(folder)
    files = {}
    for name, expected in manifest["files"].items():
        if Path(name).name != name or not (folder / name).is_file():
            raise _damaged(folder, f"{name} is missing")
        files[name] = (folder / name).read_bytes()
        if checksum(files[name]) != expected:
            raise _damaged(folder, f"{name} does not match its checksum")
    return Bundle(manifest, files)


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except OSError:
        raise FormatError(
            f"{folder} is not a network bundle: it has no {MANIFEST}. Give the folder that training wrote."
        ) from None
    except ValueError:
        raise _damaged(folder, f"{MANIFEST} is not valid JSON") from None
    if not isinstance(manifest, dict) or manifest.get("format") != BUNDLE_FORMAT:
        raise FormatError(f"{folder / MANIFEST} is not the manifest of a pybcdm bundle.")
    for key, newest in (("format_version", BUNDLE_VERSION), ("feature_version", HABIT_FEATURE_VERSION)):
        if isinstance(manifest.get(key), int) and manifest[key] > newest:
            raise FormatError(
                f"The bundle {folder} is too new for pybcdm {__version__}: its {key} is {manifest[key]}, "
                f"and this release reads up to {newest}. Upgrade pybcdm."
            )
    if manifest.get("checksum") != _checksum_of(manifest):
        raise _damaged(folder, f"{MANIFEST} does not match its checksum")
    return manifest


def write_bundle(folder: Path, description: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Fill a draft folder. `description` has the manifest's entries that only training knows."""
    manifest = {
        "format": BUNDLE_FORMAT,
        "format_version": BUNDLE_VERSION,
        "feature_version": HABIT_FEATURE_VERSION if "habit_priors" in description else FEATURE_VERSION,
        "pybcdm_version": __version__,
        **json.loads(json.dumps(description)),
        "files": {name: checksum(content) for name, content in files.items()},
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    text = json.dumps(manifest | {"checksum": _checksum_of(manifest)}, indent=1, allow_nan=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def _checksum_of(manifest: Mapping[str, Any]) -> str:
    # An edited prior would silently rescale every estimate. The content is hashed, not its layout.
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return checksum(json.dumps(content, sort_keys=True).encode())


def _damaged(folder: Path, cause: str) -> FormatError:
    return FormatError(f"The bundle {folder} is damaged: {cause}. Copy, install or train it again.")
