"""How often each limit of a 95% interval misses the truth, in small life tests and near an edge.

python -m tests.benchmarks.small_samples [--samples 500] [--jobs 2] [design ...]
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lifelines_gompertz as lg
from lifelines_gompertz import inference

from ..support import trial


def b10(model):
    return model.ppf(0.1)


def type_ii(name, parameters, failures, n, quantity, seed):
    truth = lg.get_fitter(name).distribution(**parameters)
    fit = lg.get_fitter(name)().fit_type_ii(np.sort(truth.rvs(n, seed))[:failures], n)
    return fit, quantity, quantity(truth)


def cure(seed):
    """A Weibull of shape 1.5 with 5% cured, followed to 1.8 scales. The quantity is the survival at 3.6."""
    rng = np.random.default_rng(seed)
    lifetimes = np.where(rng.random(150) < 0.05, np.inf, rng.weibull(1.5, 150))
    fit = lg.CureFitter("weibull").fit(np.minimum(lifetimes, 1.8), lifetimes < 1.8)
    return fit, lambda model: model.sf(3.6), 0.05 + 0.95 * np.exp(-(3.6**1.5))


def makeham(seed):
    truth = lg.GompertzMakehamFitter.distribution(a_=1e-4, b_=0.1, c_=5e-4)
    return lg.GompertzMakehamFitter().fit(truth.rvs(100, seed)), lambda model: model.sf(20), truth.sf(20)


def median(seed):
    """That of a treated subject, one standard deviation up the covariate."""
    fit = lg.ProportionalHazardsFitter().fit(trial(seed, 20), "time", "event", formula="arm + x")
    rate = 0.2 * np.exp(-0.5 + 0.4)
    return (
        fit.given(pd.Series({"arm": 1, "x": 1.0})),
        lambda model: model.median(),
        np.log1p(0.3 * np.log(2) / rate) / 0.3,
    )


WEIBULL = {"lambda_": 100, "rho_": 2}
DESIGNS = {
    "log-normal": partial(type_ii, "log_normal", {"mu_": 5, "sigma_": 0.3}, 8, 10, b10),
    "weibull-shape": partial(type_ii, "weibull", WEIBULL, 8, 10, lambda model: model.rho_),
    "weibull": partial(type_ii, "weibull", WEIBULL, 10, 20, b10),
    "gompertz": partial(type_ii, "gompertz", {"a_": 0.001, "b_": 0.05}, 8, 10, b10),
    "egd-20": partial(type_ii, "egd", {"lambda_": 0.3, "c_": 0.2, "theta_": 1.4}, 16, 20, b10),
    "egd-30": partial(type_ii, "egd", {"lambda_": 0.7, "c_": 0.6, "theta_": 1.7}, 24, 30, b10),
    "cure": cure,
    "makeham": makeham,
    "median": median,
}
METHODS = {
    "delta": lambda fit, quantity, seed: inference.delta_intervals(fit, quantity),
    "profile": lambda fit, quantity, seed: inference.profile_intervals(fit, quantity, progress=False),
    "bootstrap": lambda fit, quantity, seed: inference.bootstrap_intervals(
        fit, quantity, n_resamples=199, rng=seed, progress=False
    ),
}


def one_sample(design, seed, methods=tuple(METHODS)):
    """For each method, whether the lower limit is above the truth, the upper below it, or a search failed."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit, quantity, truth = DESIGNS[design](seed)
        rows = []
        for method in methods:
            caught.clear()
            lower, upper = METHODS[method](fit, quantity, seed)[["lower", "upper"]].iloc[0]
            failed = any("search for a limit" in str(each.message) for each in caught)
            rows.append((method, fit.diagnosis_.status, lower > truth, upper < truth, failed))
    return pd.DataFrame(rows, columns=["method", "status", "lower", "upper", "failed"])


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    for design in arguments.designs:
        tasks = (delayed(one_sample)(design, 5000 + seed) for seed in range(arguments.samples))
        table = pd.concat(Parallel(arguments.jobs)(tasks))
        at_edge = table.query("status == 'boundary' and method == 'delta'")
        print(f"{design}: {len(at_edge)} boundary fits, of which delta misses {(at_edge.lower | at_edge.upper).sum()}")
        print((100 * table.groupby("method")[["lower", "upper", "failed"]].mean()).round(1).to_string(), flush=True)


if __name__ == "__main__":
    main()
