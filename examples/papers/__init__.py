"""What the five paper scripts share.

published.csv holds each paper's figures, with its estimates converted to this package's parameters.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from lifelines.exceptions import StatisticalWarning

import lifelines_gompertz as lg

PUBLISHED = pd.read_csv(Path(__file__).with_name("published.csv"))


def lifetimes(data):
    """The failure times as the paper took them, and the number of units."""
    frame = getattr(lg.datasets, "load_" + data.removesuffix("_complete").removesuffix("_type2"))()
    times = np.sort(frame.duration)
    return times[:8] if data == "mccool_type2" else times, len(times)


def at_published_estimate(row):
    """The negative log-likelihood that a row's printed estimate really gives."""
    if pd.isna(row.estimates):
        return np.nan
    fitter = lg.get_fitter(row.model)
    with warnings.catch_warnings(action="ignore", category=StatisticalWarning):
        names = fitter().fit_type_ii(*lifetimes(row.data)).params_.index
    model = fitter.distribution(**dict(zip(names, map(float, row.estimates.split()), strict=True)))
    return -lg.censoring.type_ii_log_likelihood(model, *lifetimes(row.data))


def recompute(paper, data):
    """Fit a paper's models to one of its data sets, and print our table beside its figures."""
    rows = PUBLISHED[(PUBLISHED.paper == paper) & (PUBLISHED.data == data)].set_index("model", drop=False)
    failures, n = lifetimes(data)
    result = lg.compare(failures, n=n, models=list(rows.index))
    table = result.table.drop(columns=["weight", "message"]).fillna({"limit": ""})
    table.insert(1, "printed nll", rows.nll)
    table.insert(2, "at printed estimate", rows.apply(at_published_estimate, axis=1))
    table.insert(9, "printed KS", rows.KS)
    if len(failures) == n:
        table.insert(10, "naive p", pd.Series(result.fits).map(lg.inference.ks_p_value_ignoring_estimation))
    print(f"\n{data}\n{table.dropna(axis=1, how='all').round(3).to_string()}")
    for name, fit in result.fits.items():
        print(f"  {name}:", ", ".join(f"{key} = {value:.4g}" for key, value in fit.params_.items()))
    return result.fits


def save(name):
    Path("figures").mkdir(exist_ok=True)
    plt.savefig(f"figures/{name}.png", dpi=90)
    plt.close()
    print(f"Saved figures/{name}.png")


def draw_shapes(name, distributions, end, curves=("pdf", "hazard")):
    """The shapes that a model takes at several parameter values."""
    times = np.linspace(0, end, 400)[1:]
    _, axes = plt.subplots(1, len(curves), figsize=(5.5 * len(curves), 4), layout="constrained")
    for ax, curve in zip(axes, curves, strict=True):
        heights = np.array([getattr(each, curve)(times) for each in distributions])
        ax.plot(times, heights.T, label=[repr(each)[15:-1] for each in distributions])
        ax.set(xlabel="Time", ylabel=curve, ylim=(0, 1.05 * min(heights.max(), 4 * np.quantile(heights, 0.65))))
    axes[0].legend(frameon=False, fontsize="x-small")
    save(f"{name}_shapes")


def draw_fits(name, fits):
    lg.plotting.plot_diagnostics(fits)
    save(name)


def draw_profiles(name, fit):
    _, axes = plt.subplots(1, len(fit.params_), figsize=(4 * len(fit.params_), 3.5), layout="constrained")
    for ax, parameter in zip(axes, fit.params_.index, strict=True):
        lg.plotting.plot_profile_likelihood(fit, parameter, ax=ax)
    save(f"{name}_profiles")
