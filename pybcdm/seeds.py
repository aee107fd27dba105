"""Random streams keyed by a seed and a label, so that no result depends on row order or on other people."""

import hashlib
import numbers
import secrets
from collections.abc import Iterable

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import InputError


def checked_seed(seed: int | None) -> int:
    """The seed as an integer; None gives a fresh one."""
    if seed is None:
        return secrets.randbits(31)
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"`seed` must be a whole number from 0 up, not {seed!r}.")
    return int(seed)


def label_text(label: object) -> str:
    """One spelling for 7, 7.0 and "7", since R, pandas and text files type the same id differently."""
    if isinstance(label, bool | np.bool_):
        return str(label).upper()
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def key_of(*parts: object) -> int:
    text = "\0".join(map(label_text, parts))
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest(), "little")


def keys_of(labels: Iterable[object], *context: object) -> Array:
    return np.array([key_of(*context, label) for label in labels], np.uint64)


def generator(*parts: object) -> np.random.Generator:
    return np.random.default_rng(key_of(*parts))


def draw_seeds(rng: np.random.Generator, count: int) -> Array:
    return rng.integers(0, 2**64, count, dtype=np.uint64)
