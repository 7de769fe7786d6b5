"""How often a 5% test rejects a true model, and how often a 95% profile interval covers the truth.

python -m tests.benchmarks.calibration [samples per design]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lifelines_gompertz as lg

GOMPERTZ = lg.GompertzFitter, {"a_": 0.01, "b_": 0.05}
BATHTUB = lg.EGDFitter, {"lambda_": 0.014, "c_": 0.078, "theta_": 0.385}
NEAR_WEIBULL = lg.EGDFitter, {"lambda_": 0.3, "c_": 0.2, "theta_": 1.4}
DESIGNS = {
    "Gompertz, n = 30": (*GOMPERTZ, 30, None),
    "Gompertz, Type II, 25 of 40": (*GOMPERTZ, 40, 25),
    "EGD bathtub, n = 50": (*BATHTUB, 50, None),
    "EGD bathtub, n = 80, random censoring": (*BATHTUB, 80, "random"),
    "EGD near its boundary, n = 40": (*NEAR_WEIBULL, 40, None),
}


def trial(fitter, truth, n, censoring, seed):
    rng = np.random.default_rng(seed)
    times = fitter.distribution(**truth).rvs(n, rng)
    with warnings.catch_warnings(action="ignore"):
        if censoring == "random":
            stops = rng.uniform(0, 150, n)
            fit = fitter().fit(np.minimum(times, stops), times < stops)
        else:
            fit = fitter().fit_type_ii(np.sort(times)[:censoring], n)
        p = lg.goodness_of_fit(fit, 99, rng, progress=False).p.dropna()
    if censoring is None:
        p["naive KS"] = lg.inference.ks_p_value_ignoring_estimation(fit)
    intervals, true = lg.inference.profile_intervals(fit), pd.Series(truth)
    return pd.concat([p <= 0.05, (intervals.lower <= true) & (true <= intervals.upper)])


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    for number, (name, design) in enumerate(DESIGNS.items()):
        rates = pd.DataFrame(Parallel(-1)(delayed(trial)(*design, [number, seed]) for seed in range(count))).mean()
        print(f"{name}:", ", ".join(f"{key} {rate:.1%}" for key, rate in rates.items()), flush=True)
