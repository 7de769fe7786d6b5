"""A regression's distribution for given subjects, and its average over them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifelines_gompertz as lg
from lifelines_gompertz.inference import bootstrap_intervals, delta_intervals

from ..support import gompertz_cumulative, gompertz_terms, maximum, trial

PH, approx = lg.ProportionalHazardsFitter, pytest.approx
DF = trial(0)


def fitted(df=DF, formula="arm + x", baseline="gompertz", **options):
    return PH(baseline).fit(df, "time", "event", formula=formula, **options)


def test_one_subject_is_a_member_of_the_baseline():
    fit, row = fitted(), DF.iloc[[1]]
    a, b, arm, x = fit.params_
    rate, subject = a * np.exp(arm + x * row.x.item()), fit.given(row)
    peer = stats.gompertz(rate / b, scale=1 / b)
    assert (subject.a_, subject.b_) == approx((rate, b))
    assert (lg.moments.raw_moment(subject, 2), lg.entropy.shannon(subject)) == approx((peer.moment(2), peer.entropy()))
    assert (subject.median_survival_time_, subject.predict(2)) == approx((peer.median(), peer.sf(2)))
    doubling = delta_intervals(subject, lambda model: np.log(2) / model.b_)
    assert doubling.se.item() == approx(np.log(2) / b**2 * fit.standard_errors_.iloc[1])


@pytest.mark.slow
def test_a_standardized_difference():
    def difference(p):
        def area(arm):
            rates = np.exp(p[0] + p[2] * arm + p[3] * DF.x.to_numpy())
            return integrate.quad(lambda t: np.exp(-gompertz_cumulative(rates, p[1], t)).mean(), 0, 5)[0]

        return area(1) - area(0)

    def in_product(one, other):
        return lg.reliability.restricted_mean(one, 5) - lg.reliability.restricted_mean(other, 5)

    point, _, covariance = maximum(
        lambda p: gompertz_terms(np.exp(p[0] + p[2] * DF.arm + p[3] * DF.x), p[1], DF).sum(), [-2, 0.2, 0, 0]
    )
    slope = np.array([(difference(point + h) - difference(point - h)) / 2e-5 for h in 1e-5 * np.eye(4)])
    fit = fitted()
    arms = [fit.given(DF.assign(arm=arm)) for arm in (1, 0)]
    found = delta_intervals(arms, in_product).iloc[0]
    assert (found.estimate, found.se) == approx((difference(point), np.sqrt(slope @ covariance @ slope)), rel=1e-4)
    resampled = bootstrap_intervals(arms, lambda one, other: one.sf(3) - other.sf(3), n_resamples=399, rng=0)
    by_delta = delta_intervals(arms, lambda one, other: one.sf(3) - other.sf(3))
    assert_allclose(resampled[["lower", "upper"]], by_delta[["lower", "upper"]], atol=by_delta.se.item() / 2)


def test_a_prediction_outlives_a_refit():
    fit = fitted()
    subject = fit.given(DF.head(1))
    median = subject.median_survival_time_
    fit.fit(DF.assign(time=DF.time * 9), "time", "event", formula="x")
    assert subject.distribution_.median() == median


def test_identical_rows_are_one_subject():
    fit = fitted(formula="C(group % 3) + arm")
    many, one = (fit.given(DF.assign(arm=1, group=2).head(count)) for count in (299, 1))
    assert lg.reliability.restricted_mean(many, 5) == approx(lg.reliability.restricted_mean(one, 5))
