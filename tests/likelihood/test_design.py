"""Covariates on any parameter, strata and clusters."""

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter
from lifelines.datasets import load_rossi
from numpy.testing import assert_allclose

import lifelines_gompertz as lg
from lifelines_gompertz.inference import delta_intervals

from ..support import gompertz_cumulative, gompertz_terms, maximum, trial

PH, AFT, approx = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter, pytest.approx
DF, ROSSI = trial(0), load_rossi()


def fitted(df=DF, formula="arm + x", baseline="gompertz", **options):
    return PH(baseline).fit(df, "time", "event", formula=formula, **options)


def test_a_slope_that_differs_by_arm():
    point, height, covariance = maximum(
        lambda p: gompertz_terms(np.exp(p[0] + p[2] * DF.arm + p[3] * DF.x), p[1] + p[4] * DF.arm, DF).sum(),
        [-2, 0.2, 0, 0, 0],
    )
    fit = fitted(ancillary={"b_": "arm"})
    assert fit.log_likelihood_ == approx(height, abs=1e-6)
    assert_allclose(fit.params_.iloc[1:], point[1:], atol=1e-5)
    assert_allclose(fit.standard_errors_.iloc[1:], np.sqrt(np.diag(covariance))[1:], rtol=1e-4)
    in_seconds = fitted(DF.assign(time=DF.time * 3e7), ancillary={"b_": "arm"})
    assert in_seconds.params_["b_", "arm"] * 3e7 == approx(point[4], abs=1e-5)


def test_ancillary_in_each_of_lifelines_forms():
    df = ROSSI[["week", "arrest", "fin", "prio"]]
    peer = WeibullAFTFitter().fit(df, "week", "arrest", ancillary=True)
    fits = [
        AFT("weibull").fit(df, "week", "arrest", ancillary=True),
        AFT("weibull").fit(df, "week", "arrest", ancillary="fin + prio"),
        AFT("weibull").fit(df, "week", "arrest", ancillary=df[["fin", "prio"]]),
        AFT("weibull", model_ancillary=True).fit(df, "week", "arrest"),
    ]
    for fit in fits:
        assert fit.log_likelihood_ == approx(peer.log_likelihood_, abs=1e-5)
        assert_allclose(fit.params_["rho_"], peer.params_["rho_"][["fin", "prio"]], atol=1e-3)


def test_an_initial_point_grouped_by_parameter_and_a_plot_of_ratios():
    fit = fitted(initial_point={"baseline": [0.1, 0.1], "beta_": [0, 0]})
    assert_allclose(fit.params_, fitted().params_, rtol=1e-6)
    assert_allclose(np.sort(fit.plot(hazard_ratios=True).lines[0].get_xdata()), np.sort(fit.hazard_ratios_))


@pytest.mark.parametrize("baseline", ["gompertz", "egd"])
def test_strata_with_no_shared_coefficient_equal_separate_fits(baseline):
    fit = fitted(formula="1", baseline=baseline, strata="arm")
    apart = [lg.get_fitter(baseline)().fit(arm.time, arm.event) for _, arm in DF.groupby("arm")]
    assert fit.log_likelihood_ == approx(sum(each.log_likelihood_ for each in apart), abs=1e-6)
    for arm, own in enumerate(apart):
        bands = (delta_intervals(each, lambda d: d.sf(3)) for each in (fit.given(pd.DataFrame({"arm": [arm]})), own))
        assert_allclose(*bands, rtol=1e-4)


def test_strata_with_a_shared_coefficient():
    point, height, covariance = maximum(
        lambda p: gompertz_terms(np.exp(p[2 * DF.arm] + p[4] * DF.x), p[2 * DF.arm + 1], DF).sum(),
        [-2, 0.2, -2, 0.2, 0],
    )
    fit = fitted(formula="x", strata="arm")
    assert fit.log_likelihood_ == approx(height, abs=1e-6)
    assert_allclose(fit.params_.iloc[[1, 3, 4]], point[[1, 3, 4]], atol=1e-5)
    assert_allclose(fit.standard_errors_.iloc[[1, 3, 4]], np.sqrt(np.diag(covariance))[[1, 3, 4]], rtol=1e-4)


def test_the_sandwich_by_cluster():
    df = trial(1, frailty=1.0)

    def rows(p):
        return gompertz_terms(np.exp(p[0] + p[2] * df.arm + p[3] * df.x), p[1], df)

    point, _, bread = maximum(lambda p: rows(p).sum(), [-2, 0.2, 0, 0])
    scores = np.array([(rows(point + h) - rows(point - h)).groupby(df.group).sum() / 2e-6 for h in 1e-6 * np.eye(4)])
    errors = np.sqrt(np.diag(bread @ scores @ scores.T @ bread))
    assert_allclose(fitted(df, cluster_col="group").standard_errors_.iloc[1:], errors[1:], rtol=1e-4)


def test_residuals():
    df = DF.assign(entry=DF.time * (DF.group % 2) / 3).sample(frac=1, random_state=0)
    fit = fitted(df, entry_col="entry")
    a, b, arm, x = fit.params_
    rates = a * np.exp(arm * df.arm + x * df.x)
    expected = gompertz_cumulative(rates, b, df.time) - gompertz_cumulative(rates, b, df.entry)
    martingale = df.event - expected
    deviance = np.sign(martingale) * np.sqrt(-2 * (martingale + df.event * np.log(expected)))
    for kind, values in {"cox_snell": expected, "martingale": martingale, "deviance": deviance}.items():
        pd.testing.assert_series_equal(fit.compute_residuals(df, kind)[kind], values, check_names=False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitted(ancillary={"b": "arm"}), "no parameter 'b'.*Did you mean b_"),
        (lambda: fitted(DF.assign(event=DF.event & (DF.arm == 0)), "x", strata="arm"), "arm is 1 has no events"),
        (lambda: fitted(DF.assign(group=1), cluster_col="group"), "one group only"),
        (lambda: fitted(formula="x", strata="arm").given(DF.assign(arm=2)), "no stratum where arm is 2"),
        (lambda: fitted().given(DF.head(0)), "no rows"),
        (lambda: fitted().given(DF[["arm"]]), "'x'"),
        (lambda: fitted(strata="arm"), "arm"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
