"""What was written against a release keeps working, and what it saved still opens.

Each folder of ``tests/released`` holds one release's signatures, results and saved files. They are never rewritten.
"""

import inspect
import json
from functools import cache, reduce

import numpy as np
import pytest
from lifelines import WeibullFitter
from lifelines.datasets import load_diabetes, load_gbsg2
from numpy.testing import assert_allclose

import lifelines_gompertz as lg

from .support import ROOT, data

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
GBSG, DIABETES, AARSET = load_gbsg2(), load_diabetes(), data("aarset")[0]
TABLE = [30, 40, 50, 60, 70, 80, 90], [11, 24, 56, 131, 268, 352, 139], [9950, 9790, 9420, 8530, 6570, 3340, 560]
FITS = {
    "interior": lambda: lg.EGDFitter().fit(AARSET, label="devices"),
    "boundary": lambda: lg.EGDFitter().fit(GBSG.time, GBSG.cens),
    "fixed": lambda: lg.EGGFitter(fixed={"p_": 2}).fit(GBSG.time, GBSG.cens),
    "interval": lambda: lg.GompertzFitter().fit_interval_censoring(DIABETES.left, DIABETES.right),
    "type_ii": lambda: lg.RGoFitter().fit_type_ii(AARSET[:30], n=50),
    "table": lambda: lg.GompertzMakehamFitter().fit_life_table(*TABLE),
    "hazards": lambda: lg.ProportionalHazardsFitter().fit(
        GBSG, "time", "cens", formula="horTh * tgrade + bs(age, df=4)", robust=True
    ),
    "times": lambda: lg.AcceleratedFailureTimeFitter("weibull", penalizer=0.01).fit(
        GBSG, "time", "cens", formula="np.log(pnodes) + menostat"
    ),
}
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


class Plain(lg.LifetimeFitter):
    _fitted_parameter_names = ["a_", "b_"]

    def _cumulative_hazard(self, params, times):
        return params[0] * times + params[1] * times**2 / 2


class Declared(lg.LifetimeFitter):
    _parameters = (lg.Parameter("a_", (0.1, 2), per_time=1), lg.Parameter("b_", (0.1, 3), per_time=2, closed=True))
    _limits = (lg.Limit("rayleigh", {"a_": 0}),)
    _cumulative_hazard = Plain._cumulative_hazard


@cache
def record(release):
    return json.loads((release / "release.json").read_text())


def figures(fit):
    """A fit's results, in the order in which a release records them."""
    times = np.quantile(fit.timeline, [0.2, 0.5])
    if isinstance(fit, lg.LifetimeFitter):
        band = lg.inference.delta_intervals(fit, lambda model: model.cumulative_hazard(times), scale="log")
        parts = [fit.predict(times), fit.median_survival_time_, band[["lower", "upper"]]]
    else:
        parts = [fit.predict_survival_function(GBSG[:4], times=times), fit.predict_median(GBSG[:4])]
        parts += [fit.params_["baseline"], fit.params_["beta_"], fit.standard_errors_]
    return np.concatenate([np.ravel(part) for part in [fit.AIC_, *parts]])


@every_release
def test_every_call_that_suited_a_release_still_suits(release):
    for path, arguments in record(release)["signatures"].items():
        found = reduce(getattr, path.split(".")[1:], lg)
        if arguments is None:
            continue
        signature = inspect.signature(found)
        positional = [name for name, kind, _ in arguments if kind.startswith("POSITIONAL")]
        named = [(name, is_optional) for name, kind, is_optional in arguments if "VAR" not in kind]
        assert list(signature.parameters)[: len(positional)] == positional, path
        assert {name for name, _ in named} <= set(signature.parameters), path
        signature.bind(**{name: None for name, is_optional in named if not is_optional})


@every_release
@pytest.mark.parametrize("name", FITS)
def test_fits_and_saved_files_give_the_released_figures(release, name):
    expected = record(release)["results"][name]
    assert_allclose(figures(FITS[name]()), expected, rtol=1e-3)
    assert_allclose(figures(lg.load(release / f"saved_{name}.json")), expected, rtol=1e-7)


@every_release
def test_analyses_give_the_released_figures(release):
    expected, fit = record(release)["results"], FITS["interior"]()
    model = lg.EGDFitter.distribution(lambda_=0.3, c_=0.2, theta_=1.4)
    table = lg.compare(AARSET, None, ["egd", lg.GompertzFitter, WeibullFitter()]).table
    found = {
        "own models": [Plain().fit(AARSET).AIC_, Declared().fit(AARSET).AIC_],
        "properties": [model.mean(), lg.entropy.renyi(model, 2), lg.reliability.mean_residual_life(fit, 40)],
        "profile": lg.inference.profile_intervals(fit)[["lower", "upper"]],
        "test": lg.inference.likelihood_ratio_test(lg.GompertzFitter().fit(AARSET), fit).statistic,
        "comparison": table[["nll", "weight", "KS"]].astype(float),
    }
    for name, values in found.items():
        assert_allclose(np.ravel(values), expected[name], rtol=1e-3, err_msg=name)
    study = lg.simulation_study(model, [30], 20, rng=0)
    assert set(expected["columns"]) <= {
        *fit.summary,
        *FITS["hazards"]().summary,
        *table,
        *study,
        *lg.available_fitters(),
    }
