"""The papers' figures, saved in ``figures/``."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import chi2

import lifelines_gompertz as lg

from .fits import Analysis
from .published import FITS, distribution, values_in

GREEK = {"alpha": "α", "lambda": "λ", "sigma": "σ", "theta": "θ"}
PLOTS = {
    "pdf": lg.plotting.plot_density,
    "hazard": partial(lg.plotting.plot_hazard, ci_show=False),
    "sf": partial(lg.plotting.plot_against_kaplan_meier, ci_show=False),
    "cdf": partial(lg.plotting.plot_against_kaplan_meier, ci_show=False, cdf=True),
}


def draw_shapes(name: str, model: str, curve: str, rows: Sequence[Sequence[float]], end: float, top: float) -> None:
    """One curve of a model at several parameter values, each in the model's own order."""
    names = list(values_in(FITS.estimates[FITS.model == model].iloc[0]))
    shapes = [distribution(model, **dict(zip(names, row, strict=True))) for row in rows]
    figure, (ax,) = _panels(1, size=(7, 4.8))
    ax.set_ylim(0, top)
    PLOTS[curve](shapes, ax, horizon=end)
    _save(figure, name)


def draw_fits(name: str, analysis: Analysis, curves: Sequence[str]) -> None:
    """Every fit against the data, and the paper's own model at its printed estimate."""
    figure, axes = _panels(len(curves), size=(6.5, 5.5))
    printed = distribution(analysis.paper, **analysis.estimate)
    for ax, curve in zip(axes, curves, strict=True):
        PLOTS[curve]({**analysis.fits, "The printed estimate": printed}, ax).get_legend().remove()
    # One legend serves both panels.
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=2 * len(curves))
    figure.suptitle(analysis.data)
    _save(figure, name)


def draw_each(name: str, fits: Mapping[str, Any], plot: Any) -> None:
    """A panel for each fit, by a function of ``lg.plotting``."""
    figure, axes = _panels(len(fits), columns=min(len(fits), 3), size=(4, 3.5) if len(fits) > 1 else (6, 4.5))
    for ax, (model, fit) in zip(axes, fits.items(), strict=True):
        plot({model: fit}, ax)
    _save(figure, name)


def draw_profiles(name: str, analysis: Analysis, **ranges: tuple[float, float]) -> None:
    """The profile likelihood of each parameter, around its printed estimate."""
    fit, (figure, axes) = analysis.fits[analysis.paper], _panels(len(ranges), size=(3.6, 3.8))
    for ax, (parameter, (low, high)) in zip(axes, ranges.items(), strict=True):
        is_wide = high > 30 * low
        grid = (np.geomspace if is_wide else np.linspace)(low, high, 25)
        ax.plot(lg.inference.profile_likelihood(fit, parameter, grid), label="Profile")
        ax.axhline(fit.log_likelihood_, color="0.6", linewidth=0.8, label="Our fit")
        ax.axhline(fit.log_likelihood_ - chi2.isf(0.05, 1) / 2, color="0.6", linestyle=":", label="95% interval")
        ax.axvline(analysis.estimate[parameter], color="C3", linestyle="--", label="Printed estimate")
        ax.set(xlabel=_symbol(parameter), xscale="log" if is_wide else "linear")
    axes[0].set_ylabel("Log-likelihood")
    figure.legend(handles=list(axes[0].lines), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(analysis.data)
    _save(figure, name)


def draw_errors(name: str, truth: str, study: pd.DataFrame) -> None:
    """Bias and mean square error against the sample size. Each parameter needs an axis of its own."""
    values = values_in(truth)
    figure, axes = _panels(2 * len(values), columns=len(values), size=(3.6, 2.8))
    for (above, below), parameter in zip(axes.reshape(2, -1).T, values, strict=True):
        rows = study.xs(parameter, level="parameter")
        above.plot(rows.bias, ".-", label="Mean, over interior fits")
        above.plot(rows.median_bias, ".--", label="Median, with boundary fits")
        above.axhline(0, color="0.6", linewidth=0.8)
        above.set(title=_symbol(parameter), ylabel="Bias")
        # A few huge estimates can set the mean.
        if rows.bias.abs().max() > 10:
            above.set_yscale("symlog", linthresh=1)
        below.plot(rows.mse, ".-", rows.median_abs_error**2, ".--")
        below.set(xlabel="Sample size", ylabel="Square error", yscale="log")
    figure.legend(handles=axes[0].lines[:2], loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(f"{_caption(values)}: {study.attrs['n_replicates']} replicates")
    _save(figure, name)


def _symbol(parameter: str) -> str:
    return GREEK.get(parameter.rstrip("_"), parameter.rstrip("_"))


def _caption(values: Mapping[str, float]) -> str:
    return ", ".join(f"{_symbol(name)} = {value:g}" for name, value in values.items())


def _panels(count: int, size: tuple[float, float], columns: int | None = None) -> tuple[Any, np.ndarray]:
    columns = columns or count
    rows = ceil(count / columns)
    figure, axes = plt.subplots(rows, columns, figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, np.ravel(axes)


def _save(figure: Any, name: str) -> None:
    Path("figures").mkdir(exist_ok=True)
    figure.savefig(f"figures/{name}.png", dpi=90)
    plt.close(figure)
    print(f"Saved figures/{name}.png")
