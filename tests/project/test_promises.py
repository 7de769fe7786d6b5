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

from ..support import ROOT, data

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
GBSG, DIABETES, AARSET = load_gbsg2(), load_diabetes(), data("aarset")[0]
CONDUCTORS = data("conductors")[0]
PH, AFT = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter
TABLE = [30, 40, 50, 60, 70, 80, 90], [11, 24, 56, 131, 268, 352, 139], [9950, 9790, 9420, 8530, 6570, 3340, 560]
OLD_AGES = ["80-84", "85-89", "90-94", "95+"], [290, 330, 240, 150], [4300, 2700, 1200, 450]
FITS = {
    "interior": lambda: lg.EGDFitter().fit(AARSET, label="devices"),
    "boundary": lambda: lg.EGDFitter().fit(GBSG.time, GBSG.cens),
    "fixed": lambda: lg.EGGFitter(fixed={"p_": 2}).fit(GBSG.time, GBSG.cens),
    "interval": lambda: lg.GompertzFitter().fit_interval_censoring(DIABETES.left, DIABETES.right),
    "type_ii": lambda: lg.RGoFitter().fit_type_ii(AARSET[:30], n=50),
    "table": lambda: lg.GompertzMakehamFitter().fit_life_table(*TABLE),
    "hazards": lambda: on_gbsg(PH(), "horTh * tgrade + bs(age, df=4)", robust=True),
    "times": lambda: on_gbsg(AFT("weibull", penalizer=0.01), "np.log(pnodes) + menostat"),
    "threshold": lambda: lg.EGGFitter().fit(CONDUCTORS),
    "limit": lambda: lg.get_fitter("frechet")().fit(AARSET),
    "cure": lambda: lg.CureFitter("weibull").fit(GBSG.time, GBSG.cens),
    "window": lambda: lg.GompertzFitter().fit(CONDUCTORS, entry=np.full_like(CONDUCTORS, 2), right_truncation=11.5),
    "labels": lambda: lg.KannistoFitter().fit_life_table(*OLD_AGES, scale_errors=True),
    "ancillary": lambda: on_gbsg(PH(), "horTh + pnodes", ancillary={"b_": "horTh"}),
    "strata": lambda: on_gbsg(PH(), "horTh + poly(age, 2)", strata="tgrade", cluster_col="tsize"),
    "frailty": lambda: on_gbsg(PH("weibull"), "C(tgrade, contr.sum) + scale(age)", frailty_col="pnodes"),
    "cure_by_arm": lambda: on_gbsg(
        AFT(lg.CureFitter("log_normal", mixture=False)),
        "I(pnodes - pnodes.mean())",
        ancillary={"cured_fraction_": "menostat"},
    ),
    "excess": lambda: on_gbsg(PH(), "horTh + cr(age, df=3, constraints='center')", background_col="rate"),
}
SAVED = [path for release in RELEASES for path in sorted(release.glob("saved_*.json"))]
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


class Plain(lg.LifetimeFitter):
    _fitted_parameter_names = ["a_", "b_"]

    def _cumulative_hazard(self, params, times):
        return params[0] * times + params[1] * times**2 / 2


class Declared(lg.LifetimeFitter):
    _parameters = (lg.Parameter("a_", (0.1, 2), per_time=1), lg.Parameter("b_", (0.1, 3), per_time=2, closed=True))
    _limits = (lg.Limit("rayleigh", {"a_": 0}),)
    _cumulative_hazard = Plain._cumulative_hazard


def on_gbsg(fitter, formula, **options):
    return fitter.fit(GBSG.assign(rate=GBSG.age / 1e6), "time", "cens", formula=formula, **options)


@cache
def fitted(name):
    return FITS[name]()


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


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_fits_and_saved_files_give_the_released_figures(path):
    name = path.stem.removeprefix("saved_")
    expected = record(path.parent)["results"][name]
    found = figures(fitted(name))
    if fitted(name).diagnosis_.status == "boundary":
        # A new band allows for the limit being false, so it holds the released one. A saved fit keeps its own.
        found[4::2], found[5::2] = np.maximum(found[4::2], expected[4::2]), np.minimum(found[5::2], expected[5::2])
    assert_allclose(found, expected, rtol=1e-3)
    assert_allclose(figures(lg.load(path)), expected, rtol=1e-7)


@cache
def analyses():
    fit, model = fitted("interior"), lg.EGDFitter.distribution(lambda_=0.3, c_=0.2, theta_=1.4)
    table = lg.compare(AARSET, None, ["egd", lg.GompertzFitter, WeibullFitter()]).table
    study = lg.simulation_study(model, [30], 20, rng=0)
    arms = [fitted("ancillary").given(GBSG.assign(horTh=arm)) for arm in ("yes", "no")]

    def days_gained(treated, untreated):
        return lg.reliability.restricted_mean(treated, 2000) - lg.reliability.restricted_mean(untreated, 2000)

    return {
        "own models": [Plain().fit(AARSET).AIC_, Declared().fit(AARSET).AIC_],
        "properties": [model.mean(), lg.entropy.renyi(model, 2), lg.reliability.mean_residual_life(fit, 40)],
        "profile": lg.inference.profile_intervals(fit)[["lower", "upper"]],
        "test": lg.inference.likelihood_ratio_test(lg.GompertzFitter().fit(AARSET), fit).statistic,
        "comparison": table[["nll", "weight", "KS"]].astype(float),
        "contrast": lg.inference.delta_intervals(arms, days_gained),
        "residuals": fitted("strata").compute_residuals(GBSG, "martingale").martingale.loc[:5],
        "life table": lg.demography.life_table(fitted("table"), [30, 60, 90]),
        "simplified": [fitted("boundary").simplified().AIC_, fitted("threshold").simplified().tau_],
        "columns": {*fit.summary, *fitted("hazards").summary, *table, *study, *lg.available_fitters()},
    }


@every_release
def test_analyses_give_the_released_figures(release):
    expected = record(release)["results"]
    assert set(expected["columns"]) <= analyses()["columns"]
    for name in expected.keys() - FITS.keys() - {"columns"}:
        assert_allclose(np.ravel(analyses()[name]), expected[name], rtol=1e-3, err_msg=name)


@pytest.mark.parametrize(("name", "times"), [("interior", AARSET), ("threshold", CONDUCTORS)])
def test_estimates_can_be_handed_back(name, times):
    saved = lg.load(ROOT / "tests" / "released" / "f4f8142" / f"saved_{name}.json")
    fresh = fitted(name)
    for fit, starts in [
        (fresh, [fresh.params_, fresh.params_.to_numpy()]),
        (saved, [saved.params_[::-1], dict(saved.params_)]),
    ]:
        model, estimates = type(fit), fit.params_
        assert_allclose(model.distribution(**estimates).sf(times), fit.predict(times), atol=0.02)
        assert_allclose(model(fixed=dict(estimates)).fit(times).predict(times), fit.predict(times), atol=0.02)
        for start in starts:
            assert_allclose(model().fit(times, initial_point=start).AIC_, fit.AIC_, atol=1e-3)
