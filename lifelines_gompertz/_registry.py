"""Finding models by name, through entry points."""

import difflib
import os
import re
import sys
from functools import cache, lru_cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from lifelines.fitters import ParametricUnivariateFitter

from ._warnings import warn

GROUP = "lifelines_gompertz.fitters"
# The modules of the models that have a name and no entry point, and so stay out of the default comparison.
_UNLISTED = ("lifelines_own", "smooth", "with_threshold")
_WORD_BREAK = re.compile(r"(?<=.)(?=[A-Z][a-z])")
# What demographers, biologists, engineers, the source papers, flexsurv and SciPy call these models.
_OTHER_NAMES = {
    "egd": ["extended Gompertz"],
    "egg": ["extended gamma Gompertz"],
    "egwgd": ["exponentiated generalized Weibull-Gompertz"],
    "exponential": ["exp", "expon"],
    "exponentiated_weibull": ["exponweib"],
    "frechet": ["inverse Weibull", "invweibull"],
    "gamma_gompertz": ["logistic", "Beard", "Gompertz frailty"],
    "gamma_gompertz_makeham": ["logistic Makeham", "Perks"],
    "generalized_exponential": ["exponentiated exponential"],
    "generalized_gamma": ["gengamma"],
    "generalized_gompertz": ["exponentiated Gompertz"],
    "gompertz_makeham": ["Makeham"],
    "gwgd": ["generalized Weibull-Gompertz"],
    "log_logistic": ["llogis", "Fisk"],
    "log_normal": ["lnorm", "lognorm"],
    "power_lomax": ["Burr", "Burr XII", "Singh-Maddala"],
    "pwg": ["power weighted Gompertz"],
    "rgo": ["Rayleigh Gompertz"],
    "weibull_extension": ["Chen", "Xie"],
}


def available_fitters() -> dict[str, type[Any]]:
    """Every registered model, plugins included.

    A plugin that fails to load, or takes a name already in use, is left out with a warning.

    Returns
    -------
    dict of str to type
        Fitter classes by name.
    """
    loaded = {name: _first_that_loads(points) for name, points in _registered().items()}
    return {name: fitter for name, fitter in loaded.items() if fitter is not None}


def get_fitter(name: str) -> type[Any]:
    """The model with a name. No other plugin is imported.

    Parameters
    ----------
    name : str
        A key of ``available_fitters()``, such as ``"egd"``, or any limit that a diagnosis names, such
        as ``"weibull"``. For lifelines' own models, the class is a subclass that fits with this package's search.

    Returns
    -------
    type
        The fitter class.

    Raises
    ------
    ValueError
        If the name is unknown or its plugin is broken. The error is also a ``KeyError``.
    """
    registered = _registered()
    if name not in registered:
        if name in _unlisted():
            return _unlisted()[name]
        nearest = _nearest_name(str(name), [*registered, *_unlisted()])
        hint = f" Did you mean {nearest!r}?" if nearest else ""
        raise UnknownModelError(f"No model is registered as {name!r}.{hint} The names are {', '.join(registered)}.")
    fitter = _first_that_loads(registered[name])
    if fitter is None:
        raise UnknownModelError(f"The plugin for {name!r} is installed but broken. Repair or reinstall it.")
    return fitter


def _nearest_name(wanted: str, names: list[str]) -> str | None:
    """The model that another spelling, or another field's name, most likely means."""

    def letters(name: str) -> str:
        return re.sub(r"fitter|model|distribution|law|\bthe\b|[\W_]", "", name.lower())

    meanings = {letters(other): name for name, others in _OTHER_NAMES.items() for other in others}
    meanings |= {letters(name): name for name in names}
    nearest = difflib.get_close_matches(letters(wanted), meanings, n=1)
    return meanings[nearest[0]] if nearest else None


def registered_name(fitter: type[Any]) -> str | None:
    """The name of a class, found without importing any plugin."""
    for name, (point, *_) in _registered().items():
        if getattr(sys.modules.get(point.module), point.attr or "", None) is fitter:
            return name
    return next((name for name, each in _unlisted().items() if each is fitter), None)


def built_in(name: str) -> Any:
    """One of this package's own models, whatever plugins are installed. A listed one has a module of its name."""
    if name in _unlisted():
        return _unlisted()[name]
    return _models_in(f"_models.{name}")[0]


@cache
def _unlisted() -> dict[str, type[Any]]:
    """Each is named as its class is, in snake case."""
    fitters = (each for module in _UNLISTED for each in _models_in(f"_limiting_models.{module}"))
    return {_WORD_BREAK.sub("_", each.__name__).lower().removesuffix("_fitter"): each for each in fitters}


def _models_in(name: str) -> list[type[Any]]:
    module = import_module(f"{__package__}.{name}")
    return [each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__]


class UnknownModelError(ValueError, KeyError):
    """No usable model has this name."""

    __str__ = ValueError.__str__


def _registered() -> dict[str, list[EntryPoint]]:
    """Entry points by name. Ours come first, so that no plugin can take their names."""
    by_name: dict[str, list[EntryPoint]] = {}
    for point in _scan(_search_path_state()):
        by_name.setdefault(point.name, []).append(point)
    return by_name


def _search_path_state() -> tuple[tuple[str, int], ...]:
    """Changes when a package is installed, so that a running notebook finds a new plugin."""
    return tuple((path, os.stat(path).st_mtime_ns) for path in sys.path if os.path.exists(path))


@lru_cache(maxsize=1)
def _scan(_state: object) -> list[EntryPoint]:
    return sorted(entry_points(group=GROUP), key=lambda point: (point.module != __package__, point.name, point.value))


def _first_that_loads(points: list[EntryPoint]) -> type[Any] | None:
    for position, point in enumerate(points):
        try:
            fitter = point.load()
            if not (isinstance(fitter, type) and issubclass(fitter, ParametricUnivariateFitter)):
                raise TypeError("it is not a subclass of ParametricUnivariateFitter")
        except (Exception, SystemExit) as error:
            warn(f"The plugin {point.name!r} ({point.value}) is skipped: {error!r}", UserWarning)
            continue
        for rival in points[position + 1 :]:
            if rival.value != point.value:
                warn(f"The name {point.name!r} is taken by {point.value}, so {rival.value} is skipped.", UserWarning)
        return fitter
    return None
