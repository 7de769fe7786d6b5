"""The papers' tables of moments, entropies and residual life, and their summaries of data."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

import lifelines_gompertz as lg

from .published import PROPERTIES, SAMPLES, agrees, distribution, lifetimes, show, values_in

QUANTITIES: dict[str, Callable[..., float]] = {
    "mean": lambda model: model.mean(),
    "median": lambda model: model.median(),
    "variance": lambda model: model.var(),
    "sd": lambda model: model.std(),
    "moment": lg.moments.raw_moment,
    "skewness": lg.moments.skewness,
    "kurtosis": lg.moments.kurtosis,
    "mean_deviation": lg.moments.mean_deviation,
    "median_deviation": lg.moments.median_deviation,
    "shannon": lg.entropy.shannon,
    "renyi": lg.entropy.renyi,
    "mathai_haubold": lg.entropy.mathai_haubold,
    "mean_residual_life": lg.reliability.mean_residual_life,
    "mean_inactivity_time": lg.reliability.mean_inactivity_time,
}


def recompute(paper: str, number: int) -> pd.DataFrame:
    """One row for each entry of a paper's table, with our value at the paper's parameters."""
    rows = PROPERTIES[(PROPERTIES.paper == paper) & (PROPERTIES.table == str(number))]
    ours = [
        QUANTITIES[row.quantity](distribution(paper, **values_in(row.parameters)), *map(float, row.argument.split()))
        for row in rows.itertuples()
    ]
    return rows.assign(ours=ours)


def describe(data: str) -> pd.DataFrame:
    """A sample's statistics by the conventions that give the PWG paper's numbers."""
    times = lifetimes(data)[0]
    scores = stats.zscore(times, ddof=1)
    ours = {
        "mean": times.mean(),
        "median": np.median(times),
        "sd": times.std(ddof=1),
        "skewness": np.sum(scores**3) / (len(times) - 1),
        "excess_kurtosis": np.sum(scores**4) / (len(times) - 1) - 3,
        "mean_deviation": np.abs(times - times.mean()).mean(),
        "median_deviation": np.abs(times - np.median(times)).mean(),
        # It counts ties and ignores the values, so it does not estimate a model's entropy.
        "entropy": stats.entropy(np.unique(times, return_counts=True)[1], base=10),
    }
    return pd.DataFrame({"ours": ours, "printed": SAMPLES.set_index("data").loc[data]})


def show_properties(paper: str, number: int) -> None:
    """Print a table of properties, with its longer side downwards."""
    rows = recompute(paper, number)
    labels = rows.quantity + rows.argument.map(lambda text: text and f"({text})")
    cells = pd.Series(_cells(rows), index=[rows.parameters, labels.rename("quantity")])
    table = cells.unstack().loc[rows.parameters.unique(), labels.unique()]
    show(f"Table {number}: ours [printed], with * where they differ", table if len(table) > table.shape[1] else table.T)


def show_sample(data: str, number: int) -> None:
    """Print a sample's statistics."""
    rows = describe(data)
    show(f"Table {number}: ours [printed], with * where they differ", pd.DataFrame({data: _cells(rows)}, rows.index))


def _cells(rows: pd.DataFrame) -> list[str]:
    return [
        f"{ours:.6g} [{printed or 'illegible'}]{'*' if printed and not agrees(ours, printed) else ' '}"
        for ours, printed in zip(rows.ours, rows.printed, strict=True)
    ]
