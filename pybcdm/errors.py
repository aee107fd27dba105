"""What pybcdm raises and warns of."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


class DataError(InputError):
    """The trials, or the options that describe them, cannot be used."""


class FormatError(InputError):
    """A saved result or a network bundle is damaged, foreign or too new."""


class ConfigError(InputError):
    """A training configuration or a prior is mistaken."""


class DataWarning(UserWarning):
    """The data can be used, but something about them bears on the results."""
