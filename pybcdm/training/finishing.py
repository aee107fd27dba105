"""What follows the networks into a bundle: the reference for novelty, the manifest and the validation."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pybcdm.likelihood.network import Likelihood
from pybcdm.models.design import Design
from pybcdm.models.observation import simulate_people
from pybcdm.networks.amortized import summarise_person
from pybcdm.networks.bundle import Bundle, write_bundle
from pybcdm.networks.habits.draws import summarise_with_habits
from pybcdm.networks.novelty import NOVELTY_FILE, NoveltyReference
from pybcdm.parallel import map_in_threads
from pybcdm.seeds import generator
from pybcdm.training.config import Config
from pybcdm.training.decision_store import DecisionStore, simulate_decisions
from pybcdm.training.designs import draw_designs
from pybcdm.training.habit_batches import dealt_groups
from pybcdm.training.habit_people import single_people
from pybcdm.training.workspace import log
from pybcdm.validation import validate

_PEOPLE_PER_DEAL = 40


def describe(config: Config, trained: Any, run_name: str) -> dict[str, Any]:
    """The manifest's entries. They name no folder, which would mean nothing on another machine."""
    source = config.starting_bundle()
    wide = [prior.widened().to_record() for prior in config.priors]
    return {
        "model": config.model,
        "architecture": config.preset,
        "members": config.budget.members,
        "priors": [prior.to_record() for prior in config.priors],
        **({"wide_prior": wide[0]} if Likelihood.among(trained.files, wide=True) else {}),
        **({"habit_priors": wide} if config.habits else {}),
        "designs": asdict(config.limits),
        "seed": config.seed,
        "training": {
            "configuration": config.settings,
            "started_from": None if source is None else source.manifest["checksum"],
            "run": run_name,
            "networks": trained.runs,
        },
    }


def finish_bundle(draft: Path, config: Config, description: dict[str, Any], files: dict[str, bytes]) -> None:
    if not config.is_comparison:
        learn = _habit_novelty_reference if config.habits else _novelty_reference
        files = files | {NOVELTY_FILE: learn(config, Bundle(description, files)).to_bytes()}
    write_bundle(draft, description, files)
    log.info("Validating on %d simulated people.", config.budget.validation_people)
    # Flow matching takes a hundred passes for each draw.
    draws = 100 if config.preset == "paper" else 500
    validation = validate(
        config.model,
        draft,
        people=config.budget.validation_people,
        draws=draws,
        seed=config.seed,
        habits=config.habits,
    )
    validation.write(draft / "validation")
    log.info("%s", validation)


def _novelty_reference(config: Config, bundle: Bundle) -> NoveltyReference:
    rng = generator(config.seed, "novelty")
    people = _reference_people(config)
    _, responses = simulate_people(config.priors[0], draw_designs(config.limits, people, rng), rng)

    def summarise(person: int) -> Any:
        return summarise_person(bundle, responses.take(np.array([person])))

    return NoveltyReference.learn(np.array(list(map_in_threads(summarise, range(people)))), responses.design)


def _habit_novelty_reference(config: Config, bundle: Bundle) -> NoveltyReference:
    """From fresh people of the kinds that the network was trained on."""
    rng = generator(config.seed, "novelty")
    count = _reference_people(config)
    stores = [
        DecisionStore(kind, config.limits, [simulate_decisions(kind, config.limits, count // 2, rng, "cpu")])
        for kind in config.kinds_of_people(config.priors[0])
    ]
    designs = (draw_designs(config.limits, _PEOPLE_PER_DEAL, rng) for _ in range(count // _PEOPLE_PER_DEAL))
    groups = [group for design in designs for group in dealt_groups(stores, design, rng)]
    people = [person for group in groups for person in single_people(group)]
    summaries = map_in_threads(lambda person: summarise_with_habits(bundle, person), people)
    return NoveltyReference.learn(np.array(list(summaries)), Design.join([group.design for group in groups]))


def _reference_people(config: Config) -> int:
    return max(8 * config.budget.validation_people, 400)
