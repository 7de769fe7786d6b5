"""Finding models by name, through entry points."""

import difflib
import os
import sys
import warnings
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from lifelines.fitters import ParametricUnivariateFitter

GROUP = "lifelines_gompertz.fitters"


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
    """The model registered under a name. No other plugin is imported.

    Parameters
    ----------
    name : str
        A key of ``available_fitters()``, such as ``"egd"``.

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
        nearest = difflib.get_close_matches(str(name).lower().removesuffix("fitter"), registered, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise UnknownModelError(f"No model is registered as {name!r}.{hint} The names are {', '.join(registered)}.")
    fitter = _first_that_loads(registered[name])
    if fitter is None:
        raise UnknownModelError(f"The plugin for {name!r} is installed but broken. Repair or reinstall it.")
    return fitter


def registered_name(fitter: type[Any]) -> str | None:
    """The name of a class, found without importing any plugin."""
    for name, (point, *_) in _registered().items():
        if getattr(sys.modules.get(point.module), point.attr or "", None) is fitter:
            return name
    return None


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
            warnings.warn(f"The plugin {point.name!r} ({point.value}) is skipped: {error!r}", stacklevel=3)
            continue
        for rival in points[position + 1 :]:
            if rival.value != point.value:
                warnings.warn(
                    f"The name {point.name!r} is taken by {point.value}, so {rival.value} is skipped.", stacklevel=3
                )
        return fitter
    return None
