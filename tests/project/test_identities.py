"""Two routes to one quantity agree, and a change that should change nothing changes nothing or gets a message."""

import warnings
from functools import cache

import lifelines
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import integrate, stats

import lifelines_gompertz as lg
from lifelines_gompertz import demography, inference, reliability

from ..benchmarks.search import random_parameters
from ..support import MODELS, covering, trial

PH, AFT = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter
DF = trial(1, 240, cured=0.15, frailty=1.5).assign(site=lambda df: np.array(["b", "a", "c"])[df.group % 3])
SUBJECTS = DF.iloc[[0, 7, 13]]
LIMITS = ["weibull", "log_normal", "log_logistic", "generalized_gamma", "frechet", "lomax", "pareto", "threshold"]
LIMITS += ["power_function", "normal", "threshold_makeham", "reversed_rayleigh"]


class Typed(lg.LifetimeFitter):
    _fitted_parameter_names = ["scale_", "shape_"]

    def _cumulative_hazard(self, params, times):
        return (times / params[0]) ** params[1]


BASELINES = {
    "gompertz": lambda: "gompertz",
    "falling": lambda: lg.get_fitter("weibull")(fixed={"rho_": 0.7}),
    "unimodal": lambda: "log_normal",
    "bathtub": lambda: lg.EGDFitter(fixed={"theta_": 0.6, "c_": 0.2}),
    "cure": lambda: lg.CureFitter("weibull"),
    "plugin": Typed,
    "spline": lambda: lifelines.SplineFitter([0.05, 2, 12]),
}
DESIGNS = {
    "plain": {},
    "ancillary": {"ancillary": "arm"},
    "strata": {"strata": "site"},
    "frailty": {"frailty_col": "group"},
}
#: Each baseline, and each design under each kind of effect.
REGRESSIONS = [
    *covering([PH, AFT], BASELINES, ["plain"]),
    *covering([PH], ["gompertz", "cure", "unimodal"], ["ancillary", "strata", "frailty"]),
    *covering([AFT], ["unimodal", "gompertz", "cure"], ["ancillary", "strata", "frailty"]),
]
every_regression = pytest.mark.parametrize("case", REGRESSIONS, ids=lambda case: f"{case[0].__name__[0]}-{case[1:]}")


@cache
def regression(case):
    kind, baseline, design = case
    return kind(BASELINES[baseline]()).fit(DF, "time", "event", formula="arm + x", **DESIGNS[design])


def routes_to_the_mean(model):
    return [
        reliability.mttf(model),
        reliability.mean_residual_life(model, 0),
        reliability.mean_residual_life(model, [0, 1e-200])[1] if model.sf(1e-200) > 1 - 1e-12 else model.mean(),
        reliability.residual_life(model, 0).mean(),
        reliability.restricted_mean(model, np.inf),
        demography.life_table(model, [0, model.ppf(0.01 * model.cdf(np.inf)) + 0.01]).ex[0],
    ]


@pytest.mark.parametrize(("name", "seed"), covering([*MODELS, *LIMITS], range(3)))
def test_routes_through_a_distribution(name, seed):
    fitter = lg.get_fitter(name)
    model = fitter.distribution(**random_parameters(fitter, np.random.default_rng(seed), 1.2))
    assert_allclose(routes_to_the_mean(model), model.mean(), rtol=1e-7)
    never = model.sf(np.inf)
    assert (model.sf(0), model.cdf(0), model.ppf(0), model.isf(1)) == (1, 0, 0, 0)
    assert model.ppf(1) == model.isf(0) == model.support()[1]
    assert never == reliability.cure_fraction(model) and (never == 0 or model.mean() == np.inf)
    assert reliability.restricted_mean(model, 0) == reliability.mean_inactivity_time(model, 0) == 0

    age = model.ppf(0.6 * (1 - never))
    area = integrate.quad(model.sf, 0, age, points=model.ppf([1e-9, 0.01 * (1 - never)]), epsrel=1e-9, limit=200)[0]
    assert_allclose(reliability.restricted_mean(model, age), area, rtol=1e-6)
    assert_allclose(area + model.sf(age) * reliability.mean_residual_life(model, age), model.mean(), rtol=1e-6)
    assert_allclose(age - model.cdf(age) * reliability.mean_inactivity_time(model, age), area, rtol=1e-6)


@every_regression
def test_a_prediction_is_its_distribution(case):
    fit, times = regression(case), np.array([0, 0.5, 3, 20, np.inf])
    curves, means = fit.predict_survival_function(SUBJECTS, times), fit.predict_expectation(SUBJECTS)
    later = fit.predict_expectation(SUBJECTS, conditional_after=[0, 1, 2])
    for age, (label, row) in enumerate(SUBJECTS.iterrows()):
        person = fit.given(row)
        assert_allclose(person.sf(times), curves[label], rtol=1e-8, atol=1e-300)
        assert_allclose(routes_to_the_mean(person), means[label], rtol=1e-6)
        assert_allclose(reliability.mean_residual_life(person, age), later[label], rtol=1e-6)
        for p in (0, 0.5, 0.9, 1):
            assert_allclose(person.isf(p), fit.predict_percentile(row, p=p).item(), rtol=1e-8)
        if "cured_fraction_" in person.parameters:
            assert_allclose(person.cured_fraction_, person.sf(np.inf), rtol=1e-8)
    average = fit.given(SUBJECTS, weights=[1, 2, 3])
    assert_allclose(average.sf(times), curves @ np.array([1, 2, 3]) / 6, rtol=1e-8, atol=1e-300)
    assert_allclose(average.mean(), means @ np.array([1, 2, 3]) / 6, rtol=1e-6)


@every_regression
def test_a_prediction_has_its_own_parameters_in_every_analysis(case):
    person = regression(case).given(SUBJECTS.iloc[[1]])
    table = inference.delta_intervals(person)
    by_quantity = inference.delta_intervals(
        person, {name: lambda d, name=name: d.parameters[name] for name in table.index}
    )
    assert_allclose(table.estimate, person.params_[table.index])
    assert_allclose(table.se, by_quantity.se.where(table.se.notna()), rtol=1e-4)
    if person.diagnosis_.status == "interior":
        draws = inference.sample_parameters(person, 2000, rng=0)[table.index]
        assert ((draws > table.lower) & (draws < table.upper)).mean().between(0.87, 0.99).all()
    assert stats.kstest(np.minimum(person.rvs(500, 0), 1e9), lambda t: person.cdf(t)).statistic < 0.07 + person.sf(1e9)


@pytest.mark.parametrize("options", [{}, {"strata": "site"}, {"ancillary": {"b_": "arm"}}])
def test_the_profile_and_bootstrap_of_a_subject_are_those_of_a_fit_centred_there(options):
    subject = pd.Series({"arm": 1, "x": 1.5, "site": "c"})
    person = PH().fit(DF, "time", "event", formula="arm + x", **options).given(subject)
    centred = PH().fit(DF.assign(arm=DF.arm - 1, x=DF.x - 1.5), "time", "event", formula="arm + x", **options)
    names = ["a_[c]", "b_[c]"] if "strata" in options else ["a_", "b_"]
    assert_allclose(
        inference.profile_intervals(person, ["a_", "b_"]), inference.profile_intervals(centred, names), rtol=1e-3
    )
    resampled = inference.bootstrap_intervals(person, n_resamples=19, rng=0)
    assert_allclose(resampled.estimate, centred.params_["baseline"][names], rtol=1e-4)


@every_regression
def test_a_saved_copy_is_the_fit(case, tmp_path):
    fit = regression(case)
    fit.save(tmp_path / "fit.json")
    loaded = lg.load(tmp_path / "fit.json", model=Typed if case[1] == "plugin" else None)
    assert_frame_equal(loaded.summary, fit.summary)
    assert_series_equal(loaded.predict_median(SUBJECTS), fit.predict_median(SUBJECTS))
    assert_frame_equal(loaded.given(SUBJECTS).confidence_interval_, fit.given(SUBJECTS).confidence_interval_)


@pytest.mark.parametrize(("name", "ancillary"), covering(["Weibull", "LogNormal", "LogLogistic"], [None, True]))
def test_our_figures_are_lifelines_own(name, ancillary):
    df = DF[["time", "event", "arm", "x"]]
    theirs = getattr(lifelines, f"{name}AFTFitter")()
    theirs.fit(df, "time", "event", ancillary=ancillary, fit_options={"ftol": 1e-14})
    ours = AFT(getattr(lifelines, f"{name}Fitter")).fit(df, "time", "event", ancillary=ancillary)
    for figure in [
        lambda fit: [fit.log_likelihood_, fit.AIC_, fit.concordance_index_],
        lambda fit: [fit.score(df), fit.score(df, "concordance_index")],
        lambda fit: [(test := fit.log_likelihood_ratio_test()).test_statistic, test.degrees_freedom],
        lambda fit: fit.predict_median(df, conditional_after=df.time / 2),
        lambda fit: fit.predict_percentile(df, p=0.9),
        lambda fit: fit.predict_hazard(df.head(), times=[1, 4]),
    ]:
        assert_allclose(figure(ours), figure(theirs), rtol=2e-3)


@pytest.mark.parametrize(
    ("kind", "options", "penalizer"),
    [(PH, {}, 0), (AFT, {"cluster_col": "group"}, 0), (PH, {"strata": "site"}, 0.1), (AFT, {"ancillary": "arm"}, 0.1)],
)
def test_the_scale_of_sampling_weights_changes_nothing(kind, options, penalizer):
    weights = np.random.default_rng(0).integers(1, 5, len(DF))
    options = {"formula": "arm + bs(x, df=4)", "weights_col": "w", "weight_type": "sampling", **options}
    fits = [kind(penalizer=penalizer).fit(DF.assign(w=weights * k), "time", "event", **options) for k in (1, 1e-6, 1e7)]

    def figures(fit):
        table = lg.compare(fit, models=["gompertz", "weibull"]).table[["AIC", "BIC", "weight", "KS"]]
        others = [fit.AIC_, fit.BIC_, fit.log_likelihood_ratio_test().p_value, fit.concordance_index_]
        return np.concatenate([fit.params_, fit.standard_errors_, np.ravel(table), others])

    expected = figures(fits[0])
    for fit in fits[1:]:
        assert_allclose(figures(fit), expected, rtol=1e-4)
    assert_allclose(fits[2].log_likelihood_, 1e7 * fits[0].log_likelihood_)


BESIDE_ROWS = {
    "weights": lambda fit, column: fit.given(SUBJECTS, weights=column).sf(2),
    "median": lambda fit, column: fit.predict_median(SUBJECTS, conditional_after=column),
    "mean": lambda fit, column: fit.predict_expectation(SUBJECTS, conditional_after=column),
    "curve": lambda fit, column: fit.predict_survival_function(SUBJECTS, [1, 2], conditional_after=column),
    "ancillary": lambda fit, column: fit.predict_median(SUBJECTS[["arm"]], ancillary=column.to_frame("x")),
    "entry": lambda fit, column: lg.GompertzFitter().fit(SUBJECTS.x + 9, entry=column).params_,
    "counts": lambda fit, column: lg.GompertzFitter().fit(SUBJECTS.x + 9, weights=column).params_,
    "bounds": lambda fit, column: lg.GompertzFitter().fit(SUBJECTS.x + 9, right_truncation=12 + column).params_,
}


@pytest.mark.parametrize("use", BESIDE_ROWS)
def test_a_series_in_another_order_changes_nothing_or_gets_a_message(use):
    fit, column = regression((PH, "bathtub", "plain")), pd.Series([1.0, 2.0, 4.0], SUBJECTS.index)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        expected = BESIDE_ROWS[use](fit, column)
        assert not any("another order" in str(each.message) for each in caught)
        found = BESIDE_ROWS[use](fit, column[::-1])
    assert np.allclose(found, expected) or any("another order" in str(each.message) for each in caught)


def test_a_labelled_penalizer_or_start_is_matched_by_its_labels():
    penalizer = pd.Series({"arm": 0.5, "x": 0.0})
    fit = PH(penalizer=penalizer).fit(DF, "time", "event", formula="arm + x")
    again = PH(penalizer=penalizer[::-1]).fit(DF, "time", "event", formula="arm + x", initial_point=fit.params_[::-1])
    assert_allclose(again.params_, fit.params_, rtol=1e-5)
