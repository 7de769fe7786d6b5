"""The papers' numbers and data. Numbers stay text, which keeps the digits that were printed.

Estimates are converted to this package's parameters, and left out where they lie outside the model's range.
The PWG paper prints no log-likelihoods, so its ``nll`` comes from its AIC.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lifelines_gompertz as lg

FITS, PROPERTIES, SAMPLES, EGG_STUDY = (
    pd.read_csv(Path(__file__).with_name(f"{name}.csv"), dtype=str, keep_default_na=False)
    for name in ("fits", "properties", "samples", "egg_study")
)
MCCOOL_FAILURES = 8


def lifetimes(data: str) -> tuple[np.ndarray, int]:
    """The failure times as the paper took them, and the number of units."""
    frame = getattr(lg.datasets, "load_" + data.removesuffix("_complete").removesuffix("_type2"))()
    times = np.sort(frame.duration)
    return times[:MCCOOL_FAILURES] if data == "mccool_type2" else times, len(times)


def values_in(text: str) -> dict[str, float]:
    """The parameters in text such as ``"a_=0.01 b_=0.02"``."""
    return {name: float(value) for name, value in (pair.split("=") for pair in text.split())}


def distribution(model: str, **values: float) -> Any:
    """A model at given parameters."""
    if model == "exponential":  # lifelines' own cannot be built without data.
        return lg.GompertzFitter.distribution(a_=values["rate"], b_=0)
    return lg.get_fitter(model).distribution(**values)


def log_likelihood(model: str, data: str, **values: float) -> float:
    """What given parameters reach on a paper's data, without the Type II constant."""
    return lg.censoring.type_ii_log_likelihood(distribution(model, **values), *lifetimes(data))


def agrees(value: float, printed: str) -> bool:
    """Whether a value is within one unit of the last printed digit, since the papers both round and truncate."""
    return abs(value - float(printed)) < 10.0 ** -len(printed.partition(".")[2])


def show(title: str, table: pd.DataFrame, number: str = "{:.6g}") -> None:
    """Print a table under its title."""
    print(f"\n{title}\n{table.to_string(float_format=number.format, na_rep='')}")
