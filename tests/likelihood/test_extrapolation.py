"""Cure, background mortality, right truncation and frailty, each against a likelihood that is written out here."""

import numpy as np
import pytest
from lifelines import SplineFitter
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import lifelines_gompertz as lg
from lifelines_gompertz.inference import likelihood_ratio_test

from ..benchmarks import coverage
from ..support import gompertz_cumulative, maximum, trial

PH, approx = lg.ProportionalHazardsFitter, pytest.approx


def assert_agrees(fit, log_likelihood, start, compared):
    """``compared`` are the positions of the parameters that both sides hold on the same scale."""
    point, height, covariance = maximum(log_likelihood, start)
    assert (fit.diagnosis_.status, fit.log_likelihood_) == ("interior", approx(height, abs=1e-5))
    assert_allclose(fit.params_.iloc[compared], point[compared], atol=2e-4)
    assert_allclose(fit.summary["se(coef)"].iloc[compared], np.sqrt(np.diag(covariance))[compared], rtol=1e-3)
    return point


@pytest.mark.parametrize("mixture", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_cure_with_covariates_on_both_parts(mixture, seed):
    df = trial(seed, 500, cured=0.3)

    def log_likelihood(p):
        cured, rate = special.expit(p[0] + p[4] * df.arm), np.exp(p[1] + p[3] * df.x)
        base = np.exp(-gompertz_cumulative(rate, p[2], df.time))
        density = rate * np.exp(p[2] * df.time) * base
        survival = cured + (1 - cured) * base if mixture else cured ** (1 - base)
        failing = (1 - cured) * density if mixture else -np.log(cured) * density * survival
        return np.log(np.where(df.event, failing, survival)).sum()

    def fitted(frame):
        baseline = lg.CureFitter("gompertz", mixture)
        return PH(baseline).fit(frame, "time", "event", formula="x", ancillary={"cured_fraction_": "arm"})

    point = assert_agrees(fitted(df), log_likelihood, [-1, -2, 0.3, 0, 0], [2, 3, 4])
    assert fitted(df.assign(time=df.time * 365)).params_.iloc[0] == approx(special.expit(point[0]), abs=1e-4)


@pytest.mark.parametrize("mixture", [True, False])
def test_no_cure_is_a_boundary_whose_limit_is_the_base(aarset, mixture):
    fit, base = lg.CureFitter("weibull", mixture).fit(aarset), lg.get_fitter("weibull")().fit(aarset)
    assert (fit.diagnosis_.status, fit.diagnosis_.limit) == ("boundary", "weibull")
    assert_allclose(fit.simplified().summary, base.summary)


def test_doubts_of_a_cure_are_told():
    rng = np.random.default_rng(3)
    times = np.where(rng.random(2000) < 0.3, np.inf, rng.weibull(1.5, 2000))
    with pytest.warns(StatisticalWarning, match="too short"):
        lg.CureFitter("weibull").fit(times.clip(max=0.9), times < 0.9)
    with pytest.warns(StatisticalWarning, match="plateau of its own"):
        lg.CureFitter("gompertz", fixed={"cured_fraction_": 0.1, "b_": -1}).fit(times.clip(max=5), times < 5)


@pytest.mark.parametrize("base", ["weibull", "gompertz", "log_normal"])
def test_a_rare_defect_among_many_survivors(base):
    failures = 300 * np.random.default_rng(0).weibull(2, 25)
    fit = lg.CureFitter(base).fit([*failures, 5000], [1] * 25 + [0], weights=[1] * 25 + [7975])
    assert 1 - fit.predict(5000) == approx(25 / 8000, rel=1e-4)
    assert 0.003 < 1 - fit.cured_fraction_ < 0.0032


def test_background_mortality():
    df = coverage.with_background(0, 500)

    def log_likelihood(p):
        rate = np.exp(p[0] + p[2] * df.arm + p[3] * df.x)
        return (
            df.event * np.log(df.rate + rate * np.exp(p[1] * df.time)) - gompertz_cumulative(rate, p[1], df.time)
        ).sum()

    fit = PH().fit(df, "time", "event", formula="arm + x", background_col="rate")
    assert_agrees(fit, log_likelihood, [-2, 0.2, 0, 0], [1, 2, 3])
    alone = lg.GompertzFitter().fit(df.time, df.event, background=df.rate)
    assert_agrees(alone, lambda p: log_likelihood([*p, 0, 0]), [-2, 0.2], [1])
    with pytest.warns(StatisticalWarning, match="per unit of the times"):
        lg.GompertzFitter().fit(df.time * 365, df.event, background=df.rate)


def test_hazards_add_in_series():
    disease = lg.GompertzFitter.distribution(a_=0.2, b_=-0.5)
    both = lg.reliability.series(disease, lg.demography.from_rates([0, 10], [0.01, 0.1]))

    def survival(t):
        return np.exp(-gompertz_cumulative(0.2, -0.5, t) - 0.01 * t - 0.09 * max(t - 10, 0))

    assert both.mean() == approx(integrate.quad(survival, 0, 600, points=[10])[0])


@pytest.mark.parametrize("unit", [1, 365])
def test_a_window_of_entry_and_truncation(unit):
    df = coverage.in_window(0, 1000)

    def log_likelihood(p):
        rate = np.exp(p[0] + p[2] * df.arm + p[3] * df.x)
        entered, left, bound = (np.exp(-gompertz_cumulative(rate, p[1], df[t])) for t in ("entry", "time", "latest"))
        return np.log(rate * np.exp(p[1] * df.time) * left / (entered - bound) / unit).sum()

    scaled = df.assign(**{name: df[name] * unit for name in ("entry", "time", "latest")})
    fit = PH().fit(scaled, "time", formula="arm + x", entry_col="entry", right_truncation_col="latest")
    assert_agrees(fit, log_likelihood, [-2, 0.2, 0, 0], [2, 3])


def test_an_early_window_cannot_identify_the_level():
    times = lg.GompertzFitter.distribution(a_=1e-5, b_=0.1).rvs(100_000, 0)
    with pytest.warns(StatisticalWarning, match="cannot identify the level"):
        lg.GompertzFitter().fit(times[times < 40], right_truncation=40)


@pytest.mark.parametrize("is_late", [False, True])
def test_shared_frailty_against_quadrature(is_late):
    df = trial(0, 200, frailty=0.7)
    df["entry"] = df.time * (df.arm * is_late) / 4
    log_z = np.linspace(-40, 4, 600)[:, None]

    def log_likelihood(p):
        rate, shape = np.exp(p[0] + p[2] * df.arm + p[3] * df.x), np.exp(-p[4])

        def log_mean(deaths, times):
            summed = gompertz_cumulative(rate, p[1], times).groupby(df.group).sum().to_numpy()
            prior = stats.gamma.logpdf(np.exp(log_z), shape, scale=1 / shape) + log_z
            return special.logsumexp(prior + deaths * log_z - np.exp(log_z) * summed, axis=0).sum()

        deaths = df.event.groupby(df.group).sum().to_numpy()
        return (df.event * (np.log(rate) + p[1] * df.time)).sum() + log_mean(deaths, df.time) - log_mean(0, df.entry)

    fit = PH().fit(df, "time", "event", formula="arm + x", frailty_col="group", entry_col="entry")
    point = assert_agrees(fit, log_likelihood, [-2, 0.2, 0, 0, -0.5], [1, 2, 3])
    variance, (a, b, *_) = fit.frailty_variance_, fit.params_
    assert variance == approx(np.exp(point[4]), rel=1e-3)
    marginal = (1 + variance * gompertz_cumulative(a, b, 3)) ** (-1 / variance)
    assert fit.given(df.head(1).assign(arm=0, x=0)).sf(3) == approx(marginal)


def test_the_test_of_no_frailty_allows_for_its_boundary():
    df = trial(2, frailty=0.15)
    null, fit = (PH().fit(df, "time", "event", formula="arm", frailty_col=column) for column in (None, "group"))
    test = likelihood_ratio_test(null, fit)
    assert test.p_value == approx(stats.chi2.sf(2 * (fit.log_likelihood_ - null.log_likelihood_), 1) / 2)
    # Groups of unlike lifetimes leave no room for a frailty.
    spread = df.assign(group=df.time.rank().astype(int) % 60)
    edge = PH().fit(spread, "time", "event", formula="arm", frailty_col="group")
    assert (edge.diagnosis_.status, likelihood_ratio_test(null, edge).p_value) == ("boundary", 1)
    assert_allclose(edge.simplified().params_, null.params_, rtol=1e-5)


def test_the_standard_set_to_a_horizon():
    df = trial(0)
    result = lg.compare(df.time, df.event, ["standard", SplineFitter([0.1, 2, 9])], horizon=30)
    table = result.table
    assert set(table.index) == {
        *("exponential", "weibull", "gompertz", "log_normal", "log_logistic", "gamma", "generalized_gamma"),
        "SplineFitter",
    }
    assert ((table.rmst_lower < table.rmst) & (table.rmst < table.rmst_upper)).all()
    scale = df.time.sum() / df.event.sum()
    assert table.rmst["exponential"] == approx(scale * -np.expm1(-30 / scale))
    survival, hazard = lg.plotting.plot_extrapolation(result)
    assert survival.lines[1].get_xdata()[-1] == 30
    assert hazard.lines[-1].get_xdata()[0] == df.time.max()


@pytest.mark.parametrize("name", ["cure", "background", "truncation", "frailty"])
def test_coverage(name):
    """Sixty samples tell a broken interval from a sound one. The benchmark has the close figures."""
    hits = np.array([coverage.DESIGNS[name](seed).to_numpy() for seed in range(60)])
    assert (hits.mean(axis=0) > 0.85).all()


DF = trial(0, 40).assign(rate=0.01, latest=20.0)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"rate": [0.1] * 39 + [-1]}, {"background_col": "rate"}, "rate.*negative.*39"),
        ({"rate": [0.1] * 39 + [np.nan]}, {"background_col": "rate"}, "rate.*missing.*39"),
        ({"event": True, "latest": [20] * 39 + [1e-9]}, {"right_truncation_col": "latest"}, "before the time.*39"),
        ({"event": [True] * 39 + [False]}, {"right_truncation_col": "latest"}, "censored row.*39"),
        ({"group": 1}, {"frailty_col": "group"}, "one group only"),
        ({"event": True}, {"background_col": "rate", "right_truncation_col": "latest"}, "cannot be combined"),
        ({}, {"frailty_col": "group", "background_col": "rate"}, "frailty"),
        ({}, {"frailty_col": "group", "strata": "arm"}, "frailty"),
    ],
)
def test_bad_input_is_named(changes, options, message):
    with pytest.raises(ValueError, match=message):
        PH().fit(DF.assign(**changes), "time", "event", formula="x", **options)


def cure_by_arm(df):
    return PH(lg.CureFitter("weibull")).fit(df, "time", "event", formula="x", ancillary={"cured_fraction_": "arm"})


def test_no_cure_in_either_arm_simplifies_to_the_base():
    df = trial(0)
    fit, base = cure_by_arm(df.assign(event=True)), PH("weibull").fit(df, "time", formula="x")
    assert (fit.diagnosis_.limit, fit.diagnosis_.parameters) == ("weibull", ("cured_fraction_", "cured_fraction_:arm"))
    assert_allclose(fit.simplified().summary, base.summary, rtol=1e-5)
    assert fit.simplified().given(df).mean() == approx(base.given(df).mean())


def test_no_cure_in_one_arm_is_no_limit_of_the_whole():
    df = trial(0, cured=0.3)
    fit = cure_by_arm(df[(df.arm == 0) | df.event])
    assert (fit.diagnosis_.limit, fit.diagnosis_.parameters) == (None, ("cured_fraction_:arm",))
    assert fit.summary["se(coef)"].iloc[0] == approx(np.sqrt(0.3 * 0.7 / 150), rel=0.3)
    assert fit.simplified() is fit
    with pytest.raises(ValueError, match="no standard errors"):
        lg.inference.sample_parameters(fit)


def test_a_restricted_mean_says_what_it_covers():
    df = coverage.with_background(0, 200).query("time > 1")
    result = lg.compare(df.time, df.event, ["gompertz"], entry=df.time * 0 + 1, background=df.rate, horizon=20)
    assert "counts from time 0" in repr(result)
    assert "relative survival" in repr(result)
    assert lg.plotting.plot_extrapolation(result)[0].get_ylabel() == "Relative survival, given survival to 1"
