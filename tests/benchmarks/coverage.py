"""How often a 95% interval covers the truth, with covariates and each kind of likelihood.

python -m tests.benchmarks.coverage [samples per design] [design ...]
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import roots_legendre

import lifelines_gompertz as lg

from ..support import gompertz_cumulative, trial

PH, HORIZON = lg.ProportionalHazardsFitter, 5
TRUTH = {"a_": 0.2, "b_": 0.3, "arm": -0.5, "x": 0.4}


def with_background(seed, n):
    """A trial in which other causes also kill, at a known rate."""
    df, rng = trial(seed, n), np.random.default_rng([seed, 1])
    rate = rng.uniform(0.02, 0.2, n)
    other = rng.exponential(1 / rate)
    return df.assign(rate=rate, time=np.minimum(df.time, other), event=df.event | (other < df.time))


def in_window(seed, n):
    """Those of so many lifetimes that end between each one's entry and its bound."""
    df, rng = trial(seed, n), np.random.default_rng([seed, 1])
    rate = 0.2 * np.exp(-0.5 * df.arm + 0.4 * df.x)
    df = df.assign(time=np.log1p(0.3 * rng.exponential(size=n) / rate) / 0.3, entry=rng.uniform(0, 1, n), event=True)
    return df.assign(latest=df.entry + 7).query("entry < time < latest")


def covers(table, truth):
    return pd.Series({name: table.lower[name] <= value <= table.upper[name] for name, value in truth.items()})


def parameters(df, truth=TRUTH, baseline="gompertz", **options):
    fit = PH(baseline).fit(df, "time", "event", **{"formula": "arm + x"} | options)
    return covers(lg.inference.delta_intervals(fit), truth)


def standardized(seed):
    """The differences between the arms, averaged over the sample's own covariate."""
    df, (nodes, weights) = trial(seed, 200), roots_legendre(30)

    def gap(times):
        rates = 0.2 * np.exp(0.4 * df.x.to_numpy())[:, None]
        return np.subtract(*(np.exp(-gompertz_cumulative(rates * ratio, 0.3, times)) for ratio in (np.exp(-0.5), 1)))

    fit, mean = PH().fit(df, "time", "event", formula="arm + x"), partial(lg.reliability.restricted_mean, t=HORIZON)
    quantities = {"survival": lambda a, b: a.sf(3) - b.sf(3), "restricted mean": lambda a, b: mean(a) - mean(b)}
    table = lg.inference.delta_intervals([fit.given(df.assign(arm=arm)) for arm in (1, 0)], quantities)
    area = gap(HORIZON * (nodes + 1) / 2).mean(axis=0) @ weights * HORIZON / 2
    return covers(table, {"survival": gap(3).mean(), "restricted mean": area})


def small_rate(seed):
    fit = lg.GompertzFitter().fit(lg.GompertzFitter.distribution(a_=1e-4, b_=0.1).rvs(50, seed))
    tables = {scale or "default": lg.inference.delta_intervals(fit, scale=scale) for scale in (None, "linear")}
    return pd.Series({name: covers(table, {"a_": 1e-4}).item() for name, table in tables.items()})


DESIGNS = {
    "small rate": small_rate,
    "coefficients": lambda seed: parameters(trial(seed, 200)),
    "standardized": standardized,
    "ancillary": lambda seed: parameters(trial(seed, 200), TRUTH | {"b_:arm": 0}, ancillary={"b_": "arm"}),
    "strata": lambda seed: parameters(trial(seed, 200), {"x": 0.4}, formula="x", strata="arm"),
    "clusters": lambda seed: parameters(pd.concat([trial(seed, 200)] * 2).reset_index(), cluster_col="index"),
    "cure": lambda seed: parameters(trial(seed, 300, cured=0.3), TRUTH | {"cured_fraction_": 0.3}, lg.CureFitter()),
    "background": lambda seed: parameters(with_background(seed, 300), background_col="rate"),
    "truncation": lambda seed: parameters(in_window(seed, 400), entry_col="entry", right_truncation_col="latest"),
    "frailty": lambda seed: parameters(
        trial(seed, 300, frailty=0.5), TRUTH | {"frailty_variance_": 0.5}, frailty_col="group"
    ),
}


def one_sample(name, seed):
    with warnings.catch_warnings(action="ignore"):
        return DESIGNS[name](seed)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    for name in sys.argv[2:] or DESIGNS:
        rates = pd.DataFrame(Parallel(-1)(delayed(one_sample)(name, 1000 + seed) for seed in range(count))).mean()
        print(f"{name}:", ", ".join(f"{key} {rate:.1%}" for key, rate in rates.items()), flush=True)
