"""What pybcdm raises and warns of."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


class DataError(InputError):
    """The trials, or the options that describe them, cannot be used."""


class FormatError(InputError):
    """A saved result or a network bundle is damaged, foreign or too new."""


class ConfigError(InputError):
    """A training configuration or a prior is mistaken."""


class UnknownArgumentError(InputError, TypeError):
    """A function has no such argument. Python's own error for that is a TypeError."""


class NotEstimableError(InputError):
    """The study lacks the trials that a mean or contrast would need."""


class TooLargeError(InputError):
    """A multilevel design is past one of the limits on its size."""


class DataWarning(UserWarning):
    """The data can be used, but something about them bears on the results."""


@contextmanager
def each_warning_once() -> Iterator[None]:
    """For work that fits several models, each of which would warn of the same trials. They come at its end."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    finally:
        for each in {str(each.message): each for each in caught}.values():
            warnings.warn(each.message, each.category, stacklevel=4)
