"""A paper's data analysis: its estimates, likelihoods, distances and intervals, beside ours."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import lifelines_gompertz as lg

from .published import FITS, agrees, distribution, lifetimes, log_likelihood, show, values_in

# Relative to each parameter. It balances truncation against rounding in a second difference.
STEP = 1e-4
# Log-likelihoods are the same within the first of these. A rounded estimate may lose up to the second.
SAME, ROUNDED = 0.001, 1.0


@dataclass(frozen=True)
class Analysis:
    """A paper's models on one of its data sets. Each paper is named after the model that it proposes."""

    paper: str
    data: str
    printed: pd.DataFrame
    comparison: Any

    @property
    def fits(self) -> dict[str, Any]:
        """Our fits, the paper's own model first."""
        return {name: self.comparison.fits[name] for name in dict.fromkeys([self.paper, *self.printed.index])}

    @property
    def estimate(self) -> dict[str, float]:
        """The printed estimate of the paper's own model."""
        return values_in(self.printed.estimates[self.paper])


def analyse(paper: str, data: str) -> Analysis:
    """Fit a paper's models to one of its data sets."""
    printed = FITS[(FITS.paper == paper) & (FITS.data == data)].set_index("model")
    failures, n = lifetimes(data)
    return Analysis(paper, data, printed, lg.compare(failures, n=n, models=list(printed.index), progress=False))


def likelihoods(analysis: Analysis) -> pd.DataFrame:
    """Negative log-likelihoods and criteria, best first."""
    at_estimate = {
        model: -log_likelihood(model, analysis.data, **values_in(text))
        for model, text in analysis.printed.estimates.items()
        if text
    }
    table = analysis.comparison.table[["k", "nll", "AIC", "AICc", "BIC", "HQIC", "status", "limit"]].copy()
    table.insert(1, "printed nll", analysis.printed.nll)
    table.insert(2, "at printed estimate", pd.Series(at_estimate))
    return table.fillna({"limit": ""})


def local_maxima(analysis: Analysis) -> pd.DataFrame:
    """The regular maxima below our fit, where that lies at an edge and beats a row which follows from its estimate."""
    table, rows = likelihoods(analysis), []
    printed = table["printed nll"].astype(float)
    is_beaten = (table.status == "boundary") & (table.nll < printed - SAME)
    for model in table.index[is_beaten & ((table["at printed estimate"] - printed).abs() < ROUNDED)]:
        for fit in analysis.fits[model].regular_maxima():
            estimates = fit.summary[["coef", "se(coef)"]].itertuples()
            rows.append(
                {
                    "model": model,
                    "nll": -fit.log_likelihood_,
                    "is the printed row": agrees(-fit.log_likelihood_, table["printed nll"][model]),
                    "estimates (standard errors)": " ".join(f"{name}={x:.4g} ({se:.2g})" for name, x, se in estimates),
                }
            )
    return pd.DataFrame(rows)


def distances(analysis: Analysis) -> pd.DataFrame:
    """Distances from the data, with Kolmogorov-Smirnov p-values that take the parameters as known."""
    # The EGD paper measures its Type II fits against all ten lifetimes, the two censored ones included.
    times = lifetimes(analysis.data.removesuffix("_type2"))[0]
    rows = {}
    for model, ours in analysis.comparison.table.iterrows():
        printed, fit = analysis.printed.loc[model], analysis.comparison.fits[model]
        row = {"printed KS": printed.KS or None, "printed p": printed.p or None}
        row |= {"KS at printed estimate": np.nan, "KS": ours.KS}
        if printed.estimates:
            cdf = distribution(model, **values_in(printed.estimates)).cdf
            row["KS at printed estimate"] = stats.kstest(times, cdf).statistic
        if not analysis.data.endswith("_type2"):
            for method in ("asymptotic", "exact"):
                row[f"{method} p"] = lg.inference.ks_p_value_ignoring_estimation(fit, method=method)
        rows[model] = row | ours[["AD", "CvM", "AD*", "CvM*"]].to_dict()
    return pd.DataFrame.from_dict(rows, orient="index").dropna(axis=1, how="all")


def covariance_at_printed_estimate(analysis: Analysis) -> pd.DataFrame:
    """The inverse of the observed information where the paper stopped, which need not be a maximum."""
    names, centre = list(analysis.estimate), np.array(list(analysis.estimate.values()))

    def height(shift: np.ndarray) -> float:
        return log_likelihood(analysis.paper, analysis.data, **dict(zip(names, centre * (1 + shift), strict=True)))

    def curvature(u: np.ndarray, v: np.ndarray) -> float:
        return sum(i * j * height(i * u + j * v) for i, j in product((1, -1), repeat=2)) / (2 * STEP) ** 2

    steps = STEP * np.eye(len(names))
    information = [[-curvature(u, v) for v in steps] for u in steps]
    return pd.DataFrame(np.linalg.inv(information) * np.outer(centre, centre), names, names)


def show_fits(analysis: Analysis, tables: str) -> None:
    """Print the estimates, the likelihoods and the distances."""
    print(f"\n{tables}: {analysis.data}\n\nEstimates")
    for model, fit in analysis.fits.items():
        values = {"rate": 1 / fit.lambda_} if model == "exponential" else fit.params_
        print(f"{model:27} printed  {analysis.printed.estimates[model] or 'outside the range of the model'}")
        print(f"{'':27} ours    ", *(f"{name}={value:.5g}" for name, value in values.items()))
    show("Likelihoods and criteria", likelihoods(analysis), "{:.3f}")
    if len(maxima := local_maxima(analysis)):
        show("Local maxima below a fit at an edge", maxima, "{:.3f}")
    show("Distances. The p-values ignore the estimation, so they are too large", distances(analysis), "{:.4f}")


def show_uncertainty(analysis: Analysis) -> None:
    """Print the covariance and the symmetric intervals of the paper's own model."""
    covariance, fit = covariance_at_printed_estimate(analysis), analysis.fits[analysis.paper]
    show("Inverse of the observed information at the printed estimate", covariance)
    scales = list(analysis.estimate.values())
    if np.linalg.eigvalsh(covariance / np.outer(scales, scales)).min() < 0:
        print("It is not positive definite, so the printed estimate is not a maximum.")
    if fit.diagnosis_.status == "interior":
        show("Covariance at our estimate", fit.variance_matrix_)
        show("Symmetric 95% intervals", lg.inference.delta_intervals(fit, scale="linear"))
    else:
        print(f"\nOur fit is {fit.diagnosis_}")
