"""The designs that a set of networks was trained for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class DesignLimits:
    """Each pair is an inclusive range. `trials` counts one condition; the cuts are in seconds."""

    conditions: tuple[int, int] = (1, 24)
    trials: tuple[int, int] = (5, 1000)
    min_trials_per_person: int = 20
    lower_cut: tuple[float, float] = (0.0, 1.0)
    upper_cut: tuple[float, float] = (3.0, 15.0)
    points: tuple[int, int] = (7, 101)

    def __str__(self) -> str:
        return (
            f"{span(self.conditions)} conditions of {span(self.trials)} trials, {self.min_trials_per_person} or more "
            f"in all; a lower RT cut of {span(self.lower_cut)} s and an upper one of {span(self.upper_cut)} s; "
            f"{span(self.points)} scale points"
        )

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "DesignLimits":
        fields: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list | tuple) else v for k, v in record.items()
        }
        return cls(**fields)


def span(allowed: tuple[float, float]) -> str:
    return f"{allowed[0]:g}" if allowed[0] == allowed[1] else f"{allowed[0]:g} to {allowed[1]:g}"
