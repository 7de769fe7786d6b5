"""Giving and withholding warnings without touching the filters, which all threads share."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np
from lifelines.exceptions import StatisticalWarning

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_PACKAGE = str(Path(__file__).parent)
_withheld = ContextVar("withheld", default=False)


def warn(message: str, category: type[Warning] = StatisticalWarning) -> None:
    """Warn at the line that called into this package."""
    if _withheld.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def withholding_warnings() -> Iterator[None]:
    """Silence ``warn``, in this thread alone."""
    token = _withheld.set(True)
    try:
        yield
    finally:
        _withheld.reset(token)


def quietly(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run without floating-point warnings. NumPy 1.26's own decorator leaks when calls overlap."""

    @wraps(function)
    def quiet(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet
