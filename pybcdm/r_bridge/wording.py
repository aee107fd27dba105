"""Python's messages in R's terms."""

import re

_FUNCTIONS = ("fit", "compare", "simulate", "validate", "multilevel")
_CONSTANTS = {"None": "NULL", "True": "TRUE", "False": "FALSE", "nan": "NA", "inf": "Inf"}
_PHRASES = {
    "`load_trials`": "`bcdm_trials()`",
    **{f"`{name}`": f"`bcdm_{name}()`" for name in _FUNCTIONS},
    "a pandas data frame": "a data frame",
    "an empty `missing_labels`": "`missing_labels = character()`",
    "give `overwrite`": "give `overwrite = TRUE`",
    "with inf for": "with Inf for",
    "must be true or false": "must be TRUE or FALSE",
    "must be a table of names": "must be a list of names",
    "must be a table with": "must be a data frame with",
    "`order` True": "`order = TRUE`",
    "`habits` True": "`habits = TRUE`",
    "`rivals` False": "`rivals = FALSE`",
    "`single_fits` can be False": "`single_fits` can be FALSE",
    "`new_rows`": "`newdata`",
    "`wide` True": "`wide = TRUE`",
    "The diagnostics name": "bcdm_diagnostics() names",
    "the exclusions give": "bcdm_exclusions() gives",
    "the summary marks": "summary() marks",
    "The summary also has": "summary() also has",
    "Means, contrasts and slopes are": "bcdm_means(), bcdm_contrasts() and bcdm_slope() are",
    "Upgrade pybcdm": "Upgrade bcdm",
    "The diagnostics say why": "bcdm_diagnostics() says why",
    **{f"not {python}.": f"not {r}." for python, r in _CONSTANTS.items()},
}


def in_r_terms(message: str) -> str:
    for python, r in _PHRASES.items():
        message = message.replace(python, r)
    message = re.sub(r"with `anchors=\(.*?\)`; in R (`.*?`), on the command line `.*?`", r"with \1", message)
    message = re.sub(
        r"(?<=` as )\[('.*?')\]|(?<=, as )\[('.*?')\]", lambda found: f"c({found[1] or found[2]})", message
    )
    return re.sub(r"`(method|anchors|priors|rt_unit)` '(\w+)'(?: or '(\w+)')?", _choice, message)


def _choice(match: re.Match[str]) -> str:
    return f'`{match[1]} = "{match[2]}"`' + (f' or `"{match[3]}"`' if match[3] else "")
