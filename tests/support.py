"""Reference figures and data that several test files share."""

import json
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize

import lifelines_gompertz as lg

ROOT = Path(__file__).parents[1]
MODELS = list(lg.available_fitters())
PAPER_MODELS = ["egd", "pwg", "egg", "rgo", "egwgd"]
UNIT_DEPENDENT = {"pwg", "weighted_gompertz", "kannisto"}


def covering(*factors):
    """The fewest combinations in which every level of every factor appears."""
    factors = [list(levels) for levels in factors]
    return [tuple(levels[row % len(levels)] for levels in factors) for row in range(max(map(len, factors)))]


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def data(name):
    """Durations and events, by the names that the reference fits use."""
    if name == "meeker_escobar_complete":
        durations = data("meeker_escobar")[0]
        return durations, np.ones(len(durations), dtype=int)
    if name == "mccool_type2":
        ordered = np.sort(data("mccool")[0])
        return ordered.clip(max=ordered[7]), (np.arange(10) < 8).astype(int)
    frame = getattr(lg.datasets, f"load_{name}")()
    return frame.duration.to_numpy(dtype=float), frame.event.to_numpy()


@cache
def shared_fit(model, source):
    """A model's fit to a named data set. Tests share it, so none may change it."""
    return lg.get_fitter(model)().fit(*data(source))


def example(name):
    """A distribution of the model, at the first of its reference parameters."""
    row = next(row for row in reference("functions") if row["model"] == name)
    return lg.get_fitter(name).distribution(**row["parameters"])


def exact_log_likelihood(cumulative_hazard, durations, events):
    """From a cumulative hazard written in mpmath."""
    return mp.fsum(
        (mp.log(mp.diff(cumulative_hazard, t)) if event else 0) - cumulative_hazard(t)
        for t, event in zip(map(mp.mpf, durations), events, strict=True)
    )


def gompertz_cumulative(a, b, times):
    return a / b * np.expm1(b * times)


def gompertz_terms(a, b, df):
    """Each row's term in the log-likelihood."""
    return df.event * (np.log(a) + b * df.time) - gompertz_cumulative(a, b, df.time)


def maximum(log_likelihood, start):
    """SciPy's maximum of a likelihood that is written out in a test: the point, its height and its covariance."""
    found = optimize.minimize(lambda x: -log_likelihood(x), start, method="BFGS", jac="3-point", tol=1e-9)
    steps = 1e-4 * np.eye(len(start))
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = [
        [sum(i * j * log_likelihood(found.x + i * one + j * other) for i, j in corners) / 4e-8 for one in steps]
        for other in steps
    ]
    return found.x, -found.fun, np.linalg.inv(-np.array(hessian))


def assert_is_the_maximum(fit, log_likelihood, start, compared):
    """``compared`` are the positions of the parameters that both sides hold on the same scale."""
    point, height, covariance = maximum(log_likelihood, start)
    assert (fit.diagnosis_.status, fit.log_likelihood_) == ("interior", approx(height, abs=1e-5))
    assert_allclose(fit.params_.iloc[compared], point[compared], atol=2e-4)
    assert_allclose(fit.summary["se(coef)"].iloc[compared], np.sqrt(np.diag(covariance))[compared], rtol=1e-3)
    return point


def trial(seed, n=300, cured=0.0, frailty=0.0):
    """Two arms and a covariate under Gompertz proportional hazards, in groups of five, with uniform censoring."""
    rng = np.random.default_rng(seed)
    df = pd.DataFrame({"arm": np.arange(n) % 2, "x": rng.normal(size=n), "group": np.arange(n) // 5})
    shared = rng.gamma(1 / frailty, frailty, n)[df.group] if frailty else 1.0
    rate = 0.2 * np.exp(-0.5 * df.arm + 0.4 * df.x) * shared
    lifetimes = np.where(rng.random(n) < cured, np.inf, np.log1p(0.3 * rng.exponential(size=n) / rate) / 0.3)
    stops = rng.uniform(2, 14, n)
    return df.assign(time=np.minimum(lifetimes, stops), event=lifetimes < stops)
