"""What follows the networks into a bundle: the reference for novelty, the manifest and the validation."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pybcdm.models.observation import simulate_people
from pybcdm.networks.amortized import summarise_person
from pybcdm.networks.bundle import Bundle, write_bundle
from pybcdm.networks.novelty import NOVELTY_FILE, NoveltyReference
from pybcdm.parallel import map_in_threads
from pybcdm.seeds import generator
from pybcdm.training.config import Config
from pybcdm.training.designs import draw_designs
from pybcdm.training.workspace import log
from pybcdm.validation import validate


def describe(config: Config, runs: dict[str, Any], run_name: str) -> dict[str, Any]:
    """The manifest's entries. They name no folder, which would mean nothing on another machine."""
    source = config.starting_bundle()
    return {
        "model": config.model,
        "architecture": config.preset,
        "members": config.budget.members,
        "priors": [prior.to_record() for prior in config.priors],
        **({"wide_prior": config.priors[0].widened().to_record()} if config.budget.wide_steps else {}),
        "designs": asdict(config.limits),
        "seed": config.seed,
        "training": {
            "configuration": config.settings,
            "started_from": None if source is None else source.manifest["checksum"],
            "run": run_name,
            "networks": runs,
        },
    }


def finish_bundle(draft: Path, config: Config, description: dict[str, Any], files: dict[str, bytes]) -> None:
    if not config.is_comparison:
        files = files | {NOVELTY_FILE: _novelty_reference(config, Bundle(description, files)).to_bytes()}
    write_bundle(draft, description, files)
    log.info("Validating on %d simulated people.", config.budget.validation_people)
    # Flow matching takes a hundred passes for each draw.
    draws = 100 if config.preset == "paper" else 500
    validation = validate(
        config.model, draft, people=config.budget.validation_people, draws=draws, seed=config.seed
    )
    validation.write(draft / "validation")
    log.info("%s", validation)


def _novelty_reference(config: Config, bundle: Bundle) -> NoveltyReference:
    rng = generator(config.seed, "novelty")
    people = max(8 * config.budget.validation_people, 400)
    _, responses = simulate_people(config.priors[0], draw_designs(config.limits, people, rng), rng)

    def summarise(person: int) -> Any:
        return summarise_person(bundle, responses.take(np.array([person])))

    return NoveltyReference.learn(np.array(list(map_in_threads(summarise, range(people)))), responses.design)
