"""Find a model by its name."""

from importlib.metadata import entry_points

from pybcdm.errors import InputError
from pybcdm.models.bddm import BDDM
from pybcdm.models.declaration import Model
from pybcdm.models.hcdm import HCDM

_MODELS = {model.name: model for model in (HCDM, BDDM)}
COMPARED_MODELS = tuple(_MODELS)


def register_model(model: Model) -> Model:
    """Make a model of your own known by its name, to simulation, training and fitting."""
    if _MODELS.setdefault(model.name, model) is not model:
        raise InputError(f"A model named {model.name!r} exists already. Give yours another name.")
    return model


def get_model(name: str) -> Model:
    key = str(name).lower()
    if key not in _MODELS:
        _load_plugin(key)
    if key not in _MODELS:
        raise InputError(f"Unknown model {name!r}. `model` must be one of: {', '.join(_MODELS)}.")
    return _MODELS[key]


def _load_plugin(name: str) -> None:
    """Installed packages offer models through the entry point group `pybcdm.models`."""
    for entry in entry_points(group="pybcdm.models", name=name):
        register_model(entry.load())
