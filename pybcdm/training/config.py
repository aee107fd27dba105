"""A training configuration: a preset, changed by a TOML file and checked before any work starts."""

import numbers
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from pybcdm.errors import ConfigError, InputError
from pybcdm.files import PathLike
from pybcdm.models.prior_options import adjust_prior, check_keys, checked_range, is_number
from pybcdm.models.priors import Prior
from pybcdm.models.registry import COMPARED_MODELS, get_model
from pybcdm.networks.bundle import COMPARISON, Bundle, open_bundle
from pybcdm.networks.limits import DesignLimits
from pybcdm.training.presets import PRESETS, preset_settings
from pybcdm.training.typical import Typical, TypicalPrior, typical_people
from pybcdm.training.workspace import WorkFolder
from pybcdm.trials.limits import MAX_POINTS

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

CONFIG_VERSION = 2
_KEYS = ("version", "model", "preset", "seed", "start_from", "parameters", "design", "network", "budget")
_HABIT_KEYS = ("habits", "typical", "temperature")
_DESIGN_DOMAINS = {
    "conditions": (1, 100),
    "trials": (2, 10_000),
    "lower_cut": (0, 15),
    "upper_cut": (0.2, 60),
    "points": (7, MAX_POINTS),
}


@dataclass(frozen=True)
class Budget:
    """`simulated_people` of 0 simulates every batch afresh. A likelihood with 0 steps is not trained."""

    steps: int
    batch_people: int
    learning_rate: float
    simulated_people: int
    likelihood_steps: int
    members: int
    validation_people: int
    wide_steps: int = 0


@dataclass(frozen=True)
class Config:
    """`priors` has one entry, or one for each compared model. `settings` is the whole of it as TOML data.

    With `habits`, the networks are trained on the widened `priors`. `typical` is by model. The ensemble's log odds
    are divided by `temperature` once it is trained.
    """

    model: str
    preset: str
    seed: int
    start_from: str | None
    priors: tuple[Prior, ...]
    limits: DesignLimits
    width: int
    depth: int
    budget: Budget
    settings: dict[str, Any]
    habits: bool
    typical: dict[str, Typical]
    temperature: float

    @property
    def is_comparison(self) -> bool:
        return self.model == COMPARISON

    def kinds_of_people(self, prior: Prior) -> list[Prior]:
        """For training with habits: those of one of `priors` when widened, then any typical ones."""
        wide = prior.widened()
        typical = self.typical[prior.model.name]
        return [wide, TypicalPrior.within(wide, typical)] if typical else [wide]

    def starting_bundle(self) -> Bundle | None:
        if self.start_from is None:
            return None
        return open_bundle(self.model, None if self.start_from == "shipped" else self.start_from, self.habits)

    def checkpoint(self, stage: str, workspace: WorkFolder) -> Path:
        """Named by all that shapes the network but the length of the run, so that a run can be extended."""
        identity = [
            [prior.to_record() for prior in self.priors],
            asdict(self.limits),
            [self.preset, self.seed, self.start_from, self.width, self.depth],
            [self.budget.batch_people, self.budget.learning_rate],
            *([self.typical] if self.habits else []),
        ]
        return workspace.place(f"{self.model}-{stage}", identity).with_suffix(".npz")


def load_config(source: PathLike | Mapping[str, Any] | None = None, **overrides: Any) -> Config:
    """Read a TOML file or a mapping. `model`, `preset`, `seed`, `start_from` and `steps` override it."""
    given = dict(source or {}) if source is None or isinstance(source, Mapping) else _read(Path(source))
    _check_version(given.get("version", CONFIG_VERSION))
    check_keys(given, _KEYS + _HABIT_KEYS, "The configuration")
    for section, known in (
        ("design", [field.name for field in fields(DesignLimits)]),
        ("network", ["width", "depth"]),
        ("budget", [field.name for field in fields(Budget)]),
    ):
        check_keys(given.setdefault(section, {}), known, f"[{section}]")
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if "steps" in overrides:
        given["budget"] = {**given["budget"], "steps": overrides.pop("steps")}
    config = _resolve(given | overrides)
    _check_start(config)
    return config


def _read(path: Path) -> dict[str, Any]:
    try:
        content = path.expanduser().read_bytes()
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        settings = tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise ConfigError(f"Cannot read the configuration {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise ConfigError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}.") from None
    start = settings.get("start_from")
    if isinstance(start, str) and start != "shipped":
        settings["start_from"] = str(path.parent / Path(start).expanduser())
    return settings


def _check_version(version: Any) -> None:
    if _whole(version, 1, "`version`") > CONFIG_VERSION:
        raise ConfigError(f"The configuration has version {version}, newer than this pybcdm. Upgrade pybcdm.")


def _resolve(given: dict[str, Any]) -> Config:
    if "model" not in given:
        raise ConfigError(f"Name the `model` to train: {', '.join(COMPARED_MODELS)} or {COMPARISON}.")
    model = str(given["model"]).lower()
    preset = given.get("preset", "default")
    if preset not in PRESETS:
        raise ConfigError(f"Unknown `preset` {preset!r}. Choose {' or '.join(PRESETS)}.")
    start_from = given.get("start_from")
    if start_from is not None and not isinstance(start_from, str | Path):
        raise ConfigError('`start_from` must be "shipped" or the folder of a bundle.')
    steps = given["budget"].get("steps")
    habits = _habits(given, preset)
    base = preset_settings(preset, model, None if steps is None else _whole(steps, 1, "`steps`"), habits)
    network = {
        key: _whole(value, 1, f"`{key}`") for key, value in (base["network"] | given["network"]).items()
    }
    if not 8 <= network["width"] <= 4096 or network["depth"] > 32:
        raise ConfigError("[network] takes a `width` of 8 to 4096 and a `depth` of 1 to 32.")
    limits = _limits(base["design"] | given["design"], preset)
    budget = _budget(base["budget"] | given["budget"], preset)
    if habits and budget.likelihood_steps:
        raise ConfigError(
            "With `habits` the likelihood is the wide one: give `wide_steps`, not `likelihood_steps`."
        )
    priors = _priors(model, base["parameters"], given.get("parameters", {}))
    for prior in priors:
        _check_trainable(prior, limits, needs_both_levels=model != COMPARISON and preset == "default")
    seed = _whole(given.get("seed", 1), 0, "`seed`")
    typical = typical_people(given.get("typical", {}), priors)
    settings: dict[str, Any] = {
        # The earliest version that can say it, so that earlier releases take such a bundle's settings.
        "version": CONFIG_VERSION if habits else 1,
        "model": model,
        "preset": preset,
        "seed": seed,
        "parameters": given.get("parameters", {}),
        "design": asdict(limits),
        "network": network,
        "budget": {key: value for key, value in asdict(budget).items() if value or key != "wide_steps"},
    }
    if habits:
        settings |= {"habits": True, "typical": given.get("typical", {})}
    if "temperature" in given:
        settings["temperature"] = _temperature(given["temperature"], habits and model == COMPARISON)
    start = None if start_from is None else str(start_from)
    return Config(
        model=model,
        preset=preset,
        seed=seed,
        start_from=start,
        priors=priors,
        limits=limits,
        width=network["width"],
        depth=network["depth"],
        budget=budget,
        settings=settings,
        habits=habits,
        typical=typical,
        temperature=settings.get("temperature", 1.0),
    )


def _habits(given: dict[str, Any], preset: str) -> bool:
    habits = given.get("habits", False)
    if not isinstance(habits, bool):
        raise ConfigError(f"`habits` must be true or false, not {habits!r}.")
    if habits and preset == "paper":
        raise ConfigError("The paper preset knows no `habits`. Choose the default preset.")
    if "typical" in given and not habits:
        raise ConfigError("[typical] is for networks that know habits. Add `habits = true`, or leave it out.")
    return habits


def _temperature(value: Any, applies: bool) -> float:
    if not applies:
        raise ConfigError("`temperature` is for a comparison with `habits = true`. Leave it out.")
    if not is_number(value) or value <= 0:
        raise ConfigError(f"`temperature` must be a positive number, not {value!r}.")
    return float(value)


def _whole(value: Any, least: int, where: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise ConfigError(f"{where} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def _limits(design: dict[str, Any], preset: str) -> DesignLimits:
    ranges: dict[str, Any] = {}
    for key, domain in _DESIGN_DOMAINS.items():
        value = design.get(key, getattr(DesignLimits, key))
        where = f"`{key}` in [design]"
        pair = [value, value] if is_number(value) else value
        ranges[key] = checked_range(pair, domain, where)
        if not key.endswith("cut"):
            ranges[key] = tuple(_whole(end, 1, where) for end in pair)
    fewest = design.get("min_trials_per_person", min(20, ranges["conditions"][0] * ranges["trials"][1]))
    limits = DesignLimits(min_trials_per_person=_whole(fewest, 1, "`min_trials_per_person`"), **ranges)
    if limits.lower_cut[1] >= limits.upper_cut[0]:
        raise ConfigError("In [design], every `lower_cut` must be below every `upper_cut`.")
    if limits.min_trials_per_person > limits.conditions[0] * limits.trials[1]:
        raise ConfigError("In [design], the fewest `conditions` cannot hold `min_trials_per_person` trials.")
    if preset == "paper":
        for key in ("conditions", "lower_cut", "upper_cut", "points"):
            if len(set(ranges[key])) > 1:
                raise ConfigError(f"The paper preset has a fixed design: give `{key}` a single value.")
    return limits


def _budget(budget: dict[str, Any], preset: str) -> Budget:
    rate = budget.pop("learning_rate")
    if not is_number(rate) or not 0 < rate < 1:
        raise ConfigError(f"`learning_rate` must lie between 0 and 1, not {rate!r}.")
    least = {
        "simulated_people": 100 if preset == "default" else 0,
        "likelihood_steps": 0,
        "wide_steps": 0,
        "validation_people": 20,
    }
    counts = {key: _whole(value, least.get(key, 1), f"`{key}`") for key, value in budget.items()}
    if preset == "paper" and (counts["likelihood_steps"] or counts.get("wide_steps")):
        raise ConfigError(
            "The paper preset has no likelihood: leave `likelihood_steps` and `wide_steps` out."
        )
    return Budget(learning_rate=float(rate), **counts)


def _priors(model: str, preset_options: dict[str, Any], options: Any) -> tuple[Prior, ...]:
    if model == COMPARISON:
        check_keys(options, COMPARED_MODELS, "[parameters] of a comparison")
        sections = {name: (options.get(name, {}), f"[parameters.{name}]") for name in COMPARED_MODELS}
    else:
        sections = {model: (options, "[parameters]")}
    try:
        defaults = [adjust_prior(Prior.default(get_model(name)), preset_options, "") for name in sections]
    except InputError as error:
        raise ConfigError(f"{error} Training also takes {COMPARISON!r}.") from None
    return tuple(adjust_prior(prior, *sections[prior.model.name]) for prior in defaults)


def _check_trainable(prior: Prior, limits: DesignLimits, needs_both_levels: bool) -> None:
    if not prior.free or (needs_both_levels and not (prior.shared and prior.varying)):
        raise ConfigError(
            "[parameters] must leave one parameter free for each person and one for each condition."
        )
    if prior.bounds("ter")[0] >= limits.upper_cut[0]:
        raise ConfigError(
            "The lowest `ter` is at or above the lowest `upper_cut`, so no trial would be kept."
        )


def _check_start(config: Config) -> None:
    source = config.starting_bundle()
    if source is None:
        return
    if source.knows_habits != config.habits:
        raise ConfigError("`start_from` must have been trained with the same setting of `habits`.")
    before = source.manifest["training"]["configuration"]
    if (before["preset"], before["network"]) != (config.preset, config.settings["network"]):
        raise ConfigError(
            f"`start_from` has the preset {before['preset']!r}, width {before['network']['width']} and depth "
            f"{before['network']['depth']}. To start from its weights, keep those settings."
        )
