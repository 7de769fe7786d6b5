"""Proportional hazards and accelerated failure time, against flexsurv, lifelines and closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter
from lifelines.datasets import load_diabetes, load_gbsg2, load_rossi
from lifelines.exceptions import StatisticalWarning
from lifelines.fitters import ParametricRegressionFitter
from lifelines.utils import k_fold_cross_validation
from numpy.testing import assert_allclose
from scipy import special, stats

import lifelines_gompertz as lg

from ..support import MODELS, covering, example, reference

PH, AFT = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter
ROSSI = load_rossi()
both = pytest.mark.parametrize("kind", [PH, AFT])


def fit_rossi(fitter, df=ROSSI, **options):
    return fitter.fit(df, "week", "arrest", **{"formula": "fin + age + prio", **options})


def simulate(kind, baseline, n, seed=0):
    rng = np.random.default_rng(seed)
    df = pd.DataFrame({"x": rng.normal(0.5, 1, n), "treated": rng.integers(2, size=n)})
    factor, draws = np.exp(0.5 * df.x - 0.7 * df.treated).to_numpy(), rng.standard_exponential(n)
    times = baseline.isf(np.exp(-draws / factor)) if kind is PH else baseline.isf(np.exp(-draws)) * factor
    stop = np.quantile(times[times < np.inf], 0.9)
    return df.assign(T=times.clip(max=stop), E=times < stop)


def test_gompertz_matches_flexsurv():
    gbsg = load_gbsg2().assign(time=lambda df: df.time / 365.25)
    fits = [fit_rossi(PH("gompertz")), PH("gompertz").fit(gbsg, "time", "cens", formula="horTh + pnodes")]
    for fit, row in zip(fits, reference("flexsurv"), strict=False):
        assert isinstance(fit, ParametricRegressionFitter)
        assert fit.log_likelihood_ == pytest.approx(row["log_likelihood"], abs=1e-4)
        table = fit.summary.droplevel(0).rename({"a_": "a", "b_": "b"})
        for name, (value, error) in row["estimate_and_se"].items():
            assert table.loc[name, "coef"] == pytest.approx(value, abs=error / 100)
            assert table.loc[name, "se(coef)"] == pytest.approx(error, rel=2e-3)


@pytest.mark.parametrize("case", ["right", "entry and weights", "left", "interval"])
def test_a_weibull_baseline_matches_lifelines(case):
    def fit(fitter):
        if case == "interval":
            return fitter.fit_interval_censoring(load_diabetes(), "left", "right", formula="gender")
        if case == "left":
            return fitter.fit_left_censoring(ROSSI.assign(seen=ROSSI.week > 20), "week", "seen", formula="fin + age")
        options = {"entry_col": "start", "weights_col": "count"} if case != "right" else {}
        return fit_rossi(fitter, ROSSI.assign(start=ROSSI.week / 4 * ROSSI.wexp, count=1 + ROSSI.mar), **options)

    ours, peer = fit(AFT("weibull")), fit(WeibullAFTFitter())
    expected = peer.summary.loc["lambda_"].drop("Intercept").iloc[:, :3]
    assert ours.log_likelihood_ == pytest.approx(peer.log_likelihood_, abs=1e-4)
    assert_allclose(ours.summary.loc["beta_"].loc[expected.index].iloc[:, :3], expected, rtol=2e-3, atol=1e-5)
    assert ours.summary.loc[("baseline", "rho_"), "cmp to"] == 1
    assert fit(PH("weibull")).log_likelihood_ == pytest.approx(ours.log_likelihood_, abs=1e-6)


@pytest.mark.parametrize(("kind", "name"), covering([AFT, PH], MODELS))
def test_every_baseline_recovers_known_coefficients(kind, name):
    fit = kind(name).fit(simulate(kind, example(name), 500), "T", "E")
    table = fit.summary.loc["beta_"]
    assert (np.abs(table.coef - [0.5, -0.7]) < 3.5 * table["se(coef)"]).all()


@both
def test_a_large_frame_gives_the_fit_of_its_weighted_rows(kind):
    df = simulate(kind, example("egd"), 900)
    weighted = kind("egd").fit(df.assign(w=3), "T", "E", weights_col="w", robust=True)
    expanded = kind("egd").fit(pd.concat([df] * 3), "T", "E", robust=True)
    assert_allclose(expanded.summary.iloc[:, :3], weighted.summary.iloc[:, :3], rtol=1e-4)


@both
@pytest.mark.parametrize("name", ["gompertz", "egd", "rgo"])
def test_no_covariates_give_the_univariate_fit(kind, name):
    fit, alone = (
        kind(name).fit(ROSSI[["week", "arrest"]], "week", "arrest"),
        lg.get_fitter(name)().fit(ROSSI.week, ROSSI.arrest),
    )
    assert (fit.AIC_, fit.diagnosis_) == (alone.AIC_, alone.diagnosis_)
    assert_allclose(fit.summary[["coef", "se(coef)"]], alone.summary[["coef", "se(coef)"]])
    assert_allclose(fit.predict_survival_function(ROSSI[:1]), alone.survival_function_)


@pytest.mark.parametrize(("kind", "name"), covering([PH, AFT], ["gompertz", "egd", "egg", "gompertz_makeham"]))
def test_units_change_nothing(kind, name):
    fit = fit_rossi(kind(name))
    other = fit_rossi(kind(name), ROSSI.assign(week=ROSSI.week * 604_800, age=ROSSI.age * 1e6, prio=ROSSI.prio / 1e6))
    assert other.diagnosis_.status == fit.diagnosis_.status
    columns = ["coef", "se(coef)"]
    assert_allclose(
        other.summary.loc["beta_", columns].mul([1, 1e6, 1e-6], axis=0), fit.summary.loc["beta_", columns], rtol=1e-3
    )


def test_a_covariate_far_from_zero():
    shifted = ROSSI.assign(age=ROSSI.age + 1e6)
    with pytest.warns(StatisticalWarning, match="'age'.*far from zero"):
        fit_rossi(PH("rgo"), shifted)
    assert_allclose(fit_rossi(PH(), shifted).predict_median(shifted), fit_rossi(PH()).predict_median(ROSSI), rtol=1e-6)


@both
@pytest.mark.parametrize("after", [None, np.arange(432) % 3 * 20.0])
def test_predictions_against_closed_forms(kind, after):
    fit, times = fit_rossi(kind()), np.array([0, 5, 60, 300])
    a, b = fit.params_["baseline"]
    factor = np.exp(ROSSI[["fin", "age", "prio"]] @ fit.params_["beta_"]).to_numpy()
    a, b = (a * factor, b) if kind is PH else (a / factor, b / factor)
    level = a / b * np.exp(b * (0 if after is None else after))
    peer, options = stats.gompertz(level, scale=1 / b), {"conditional_after": after}
    assert_allclose(fit.predict_survival_function(ROSSI, times, **options), peer.sf(times[:, None]), rtol=1e-8)
    assert_allclose(fit.predict_hazard(ROSSI, times=times, **options), level * b * np.exp(b * times[:, None]))
    assert_allclose(fit.predict_median(ROSSI, **options), peer.median())
    assert_allclose(fit.predict_expectation(ROSSI, **options), np.exp(level) * special.exp1(level) / b)
    assert fit.predict_median(ROSSI.iloc[3]).item() == pytest.approx(fit.predict_median(ROSSI)[3])


def test_the_sandwich_and_the_penalty_in_closed_form():
    exponential, design = (
        lg.GompertzFitter(fixed={"b_": 0}),
        ROSSI.assign(one=1)[["one", "fin", "age", "prio"]].to_numpy(),
    )

    def expected_events(fit):
        return fit.params_["baseline", "a_"] * np.exp(design[:, 1:] @ fit.params_["beta_"]) * ROSSI.week.to_numpy()

    robust = fit_rossi(PH(exponential), robust=True)
    means = expected_events(robust)
    bread = np.linalg.inv(design.T * means @ design)
    sandwich = bread @ (design.T * (ROSSI.arrest.to_numpy() - means) ** 2 @ design) @ bread
    assert_allclose(robust.standard_errors_["beta_"], np.sqrt(sandwich.diagonal()[1:]), rtol=1e-5)

    shrunk = fit_rossi(PH(exponential, penalizer=0.1))
    scores = (ROSSI.arrest.to_numpy() - expected_events(shrunk)) @ design[:, 1:]
    assert_allclose(scores / 432, 0.1 * shrunk.params_["beta_"] * design[:, 1:].var(axis=0, ddof=1), rtol=1e-5)
    assert shrunk.score(ROSSI) * 432 == pytest.approx(shrunk.log_likelihood_)


@both
def test_reports_and_plots(kind, capsys):
    df = ROSSI.assign(town=np.array(["a", "b", "c"])[ROSSI.index % 3])
    fit = pickle.loads(pickle.dumps(fit_rossi(kind("egd"), df, formula="fin + age + town")))
    for style in ("ascii", "html", "latex"):
        fit.print_summary(style=style)
        assert fit.diagnosis_.status in capsys.readouterr().out
    assert {label.get_text() for label in fit.plot().get_yticklabels()} == {"fin", "age", "town[T.b]", "town[T.c]"}
    fit.plot().clear()
    assert len(fit.plot_partial_effects_on_outcome(["town", "age"], [["a", 20], ["c", 40]]).lines) == 3
    assert fit.concordance_index_ == fit.score(df, "concordance_index") > 0.6
    assert np.isfinite(k_fold_cross_validation(kind(), ROSSI, "week", "arrest", k=2, seed=0)).all()


@pytest.mark.parametrize(("kind", "name"), [(AFT, "log_normal"), (PH, "weibull"), (AFT, "pwg")])
def test_a_calendar_year_has_the_right_standard_error(kind, name):
    rng = np.random.default_rng(0)
    year = rng.integers(1990, 2021, 600)
    df = pd.DataFrame({"T": np.exp(2 + 0.03 * (year - 2005) + rng.normal(size=600)), "year": year})
    raw, centred = (
        kind(name).fit(each, "T").summary.loc["beta_", "year"] for each in (df, df.assign(year=year - 2005))
    )
    # PWG cannot absorb the shift, so its two fits are only alike.
    assert raw["se(coef)"] == pytest.approx(centred["se(coef)"], rel=0.2 if name == "pwg" else 1e-5)
