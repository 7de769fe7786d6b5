"""Cumulative incidence, and causes in series."""

import pickle

import lifelines
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import lifelines_gompertz as lg
from lifelines_gompertz.reliability import cumulative_incidence, residual_life, series

from .test_properties import CURED, exponential, lomax, weibull

TIMES = np.array([0, 1e-8, 0.3, 1, 7, np.inf])


@pytest.fixture(scope="module")
def df():
    """Both causes rise steeply with x, so that they are far from independent in the average."""
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=400), np.arange(400) % 2
    times = rng.exponential(size=(3, 400)) / [0.2 * np.exp(x - arm), 0.3 * np.exp(1.5 * x), np.full(400, 0.1)]
    first = times.argmin(axis=0)
    return pd.DataFrame({"x": x, "arm": arm, "time": times.min(axis=0), "relapse": first == 0, "death": first == 1})


@pytest.fixture(scope="module")
def fits(df):
    relapse = lg.ProportionalHazardsFitter().fit(df, "time", "relapse", formula="x + arm")
    return relapse, lg.AcceleratedFailureTimeFitter("weibull").fit(df, "time", "death", formula="x")


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 25])
def test_proportional_causes_share_the_failures(shape, scale):
    cause, *others = (weibull(shape, scale * rate ** (-1 / shape)) for rate in (1, 2, 4))
    found = cumulative_incidence(cause, others, scale * TIMES)
    assert_allclose(found, -np.expm1(-7 * TIMES**shape) / 7, rtol=1e-9)


def test_cures_and_heavy_tails():
    assert_allclose(cumulative_incidence(CURED, [CURED], TIMES), (1 - CURED.sf(TIMES) ** 2) / 2, rtol=1e-7)
    assert_allclose(cumulative_incidence(CURED, [], TIMES), CURED.cdf(TIMES), rtol=1e-9)
    assert cumulative_incidence(CURED, [exponential(1)], np.inf) == pytest.approx(1 / np.e, rel=1e-9)
    assert cumulative_incidence(lomax(0.001), [lomax(0.003)], np.inf) == pytest.approx(1 / 4, rel=1e-9)


def test_a_rare_cause_and_a_sudden_one():
    assert cumulative_incidence(exponential(1e-30), [exponential(1)], np.inf) == pytest.approx(1e-30, rel=1e-9, abs=0)
    assert cumulative_incidence(weibull(1e6), [exponential(15)], 2) == pytest.approx(np.exp(-15), rel=1e-4)


def test_unlike_causes_against_quad():
    causes = [weibull(0.4, 5), lg.demography.from_rates([1, 2], [0.1, 0.9]), CURED, weibull(3, 2)]
    t = np.array([[0.5, 1.5], [3, 0.5]])
    found = [cumulative_incidence(each, [other for other in causes if other is not each], t) for each in causes]
    for cause, incidence in zip(causes, found, strict=True):

        def density(root, cause=cause):
            return 5 * root**4 * cause.hazard(root**5) * np.prod([each.sf(root**5) for each in causes])

        assert incidence[1, 0] == pytest.approx(integrate.quad(density, 0, 3**0.2, points=[1, 2**0.2])[0], rel=1e-8)
    assert_allclose(sum(found), series(*causes).cdf(t), rtol=1e-9)
    assert_allclose(cumulative_incidence(series(*causes[:2]), causes[2:], t), found[0] + found[1], rtol=1e-9)


def test_a_cause_whose_lifetimes_end():
    uniform = lg.reliability.reversed_residual_life(exponential(1e-12), 2)
    expected = -np.expm1(-np.array([1, 2, 2])) / 2
    assert_allclose(cumulative_incidence(uniform, [exponential(1)], [1, 2, np.inf]), expected, rtol=1e-9)
    assert cumulative_incidence(exponential(1), [uniform], 5) == pytest.approx(1 - expected[-1], rel=1e-9)


def test_predictions_are_combined_row_by_row(df, fits):
    rows, weights, t = df.iloc[[0, 1, 2, 3, 0]].assign(arm=[0, 1, 0, 1, 1]), [1, 2, 0, 4, 3], [0, 0.5, 3, np.inf]
    relapse, death = (fit.given(rows, weights=weights) for fit in fits)
    each_row, accident = [[fit.given(rows.iloc[[row]]) for fit in fits] for row in range(5)], exponential(0.1)

    def averaged(quantity):
        return np.average([quantity(*pair) for pair in each_row], axis=0, weights=weights)

    for quantity in (
        lambda one, other: cumulative_incidence(one, [other, accident], t),
        lambda one, other: cumulative_incidence(accident, [series(other, one)], t),
        lambda one, other: cumulative_incidence(other, [each_row[0][0]], t),
        lambda one, other: series(series(one, accident), other).sf(t),
        lambda one, other: series(one, other).pdf(t[1:]),
        lambda one, other: pickle.loads(pickle.dumps(series(one, other))).mean(),
    ):
        assert_allclose(quantity(relapse, death), averaged(quantity), rtol=1e-8)


def test_the_average_over_the_data_follows_aalen_johansen(df, fits):
    relapse, death = (fit.given(df) for fit in fits)
    observed = lifelines.AalenJohansenFitter(calculate_variance=False).fit(df.time, df.relapse + 2 * df.death, 1)
    assert cumulative_incidence(relapse, [death], 5) == pytest.approx(observed.predict(5), abs=0.01)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda fit, df: fit.given(df[:100]), "400 and 100 rows"),
        (lambda fit, df: fit.given(df[::-1]), "another order"),
        (lambda fit, df: fit.given(df, weights=1 + df.arm), "different weights"),
        (lambda fit, df: residual_life(fit.given(df), 1), "lost its rows"),
    ],
)
def test_predictions_over_different_rows_are_refused(df, fits, other, message):
    relapse, death = fits[0].given(df), other(fits[1], df)
    with pytest.raises(ValueError, match=message):
        cumulative_incidence(relapse, [death], 1)
    with pytest.raises(ValueError, match=message):
        series(relapse, death)


def test_bad_arguments():
    with pytest.raises(TypeError, match="must be a list"):
        cumulative_incidence(CURED, CURED, 1)
    with pytest.raises(ValueError, match="zero or more"):
        cumulative_incidence(CURED, [CURED], -1)


@pytest.mark.slow
def test_intervals_match_those_of_a_binomial_share(df):
    """With constant hazards, the share that ever fails from a cause is its share of the failures."""
    causes = [lg.GompertzFitter(fixed={"b_": 0}).fit(df.time, df[name]) for name in ("relapse", "death")]
    failures = (df.relapse | df.death).sum()
    share = df.relapse.sum() / failures
    error = np.sqrt(share * (1 - share) / failures)

    def ever(one, other):
        return cumulative_incidence(one, [other], np.inf)

    delta = lg.inference.delta_intervals(causes, ever).iloc[0]
    assert (delta.estimate, delta.se) == pytest.approx((share, error), rel=1e-4)
    resampled = lg.inference.bootstrap_intervals(causes, ever, n_resamples=199, rng=0, progress=False).iloc[0]
    assert (resampled.lower, resampled.upper) == pytest.approx((delta.lower, delta.upper), abs=error)
