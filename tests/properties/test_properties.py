"""Moments, entropies and reliability measures."""

import lifelines
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import lifelines_gompertz as lg
from lifelines_gompertz import entropy, moments, reliability

from ..benchmarks.search import random_parameters
from ..support import MODELS, gompertz_cumulative, reference, trial

approx = pytest.approx


def exponential(rate):
    return lg.GompertzFitter.distribution(a_=rate, b_=0)


def weibull(shape, scale=1.0):
    return lg.MarshallOlkinWeibullFitter.distribution(lambda_=scale**-shape, alpha_=shape, p_=1)


def lomax(shape):
    return lg.PowerLomaxFitter.distribution(alpha_=shape, beta_=1, lambda_=1)


CURED = lg.GompertzFitter.distribution(a_=1, b_=-1)


@pytest.mark.parametrize("row", reference("properties"), ids=lambda row: row["model"])
def test_reference_properties(row):
    dist, t = lg.get_fitter(row["model"]).distribution(**row["parameters"]), row["t"]
    found = {
        "median": dist.median(),
        "mean": dist.mean(),
        "variance": dist.var(),
        "skewness": moments.skewness(dist),
        "kurtosis": moments.kurtosis(dist),
        "shannon": entropy.shannon(dist),
        "renyi_half": entropy.renyi(dist, 0.5),
        "survival_entropy_2": entropy.survival(dist, 2),
        "incomplete_first_moment": moments.incomplete_moment(dist, 1, t),
        "mean_residual_life": reliability.mean_residual_life(dist, t),
        "mean_inactivity_time": reliability.mean_inactivity_time(dist, t),
    }
    assert found == approx({name: row[name] for name in found}, rel=1e-7)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=2)
@given(seed=st.integers(0, 10**6), p=st.floats(0.05, 0.9))
def test_identities(name, seed, p):
    fitter = lg.get_fitter(name)
    dist = fitter.distribution(**random_parameters(fitter, np.random.default_rng(seed)))
    t = dist.ppf(p * dist.cdf(np.inf))
    failed, surviving, restricted = dist.cdf(t), dist.sf(t), reliability.restricted_mean(dist, t)
    assert moments.incomplete_moment(dist, 0, t) == approx(failed, rel=1e-8)
    assert moments.incomplete_moment(dist, 1, t) + t * surviving == approx(restricted, rel=1e-8)
    assert t - failed * reliability.mean_inactivity_time(dist, t) == approx(restricted, rel=1e-8)
    assert restricted + surviving * reliability.mean_residual_life(dist, t) == approx(dist.mean(), rel=1e-8)
    assert reliability.residual_life(dist, t).mean() == approx(reliability.mean_residual_life(dist, t), rel=1e-8)
    assert reliability.stress_strength(dist, dist) == approx((1 - dist.sf(np.inf) ** 2) / 2, rel=1e-8)
    assert reliability.order_statistic(dist, 2, 3).cdf(t) == approx(failed**2 * (3 - 2 * failed), rel=1e-8)
    assert entropy.relative(dist, dist) == approx(0, abs=1e-12)
    if dist.mean() < np.inf:
        assert dist.var() + dist.mean() ** 2 == approx(dist.moment(2), rel=1e-8)
        assert entropy.renyi(dist, 0.99) > entropy.shannon(dist) > entropy.renyi(dist, 1.01)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [0.1, 0.6, 2.5, 25])
def test_any_unit_and_a_density_infinite_at_zero(shape, scale):
    dist, peer = weibull(shape, scale), stats.weibull_min(shape, scale=scale)
    found = dist.mean(), dist.var(), moments.skewness(dist), moments.kurtosis(dist) - 3
    assert_allclose(found, peer.stats("mvsk"), rtol=1e-7)
    assert dist.entropy() == approx(peer.entropy(), rel=1e-8)
    assert_allclose(dist.interval(0.9), peer.interval(0.9))
    assert dist.mode() == approx(scale * max(1 - 1 / shape, 0) ** (1 / shape), rel=1e-7, abs=0)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [0.05, 0.6, 2.5, 25])
def test_restricted_means_at_any_horizon(shape, scale):
    dist, horizons = weibull(shape, scale), scale * np.array([0, 1e-6, 0.5, 1, 1.001, 30, 1e9, np.inf])
    expected = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, (horizons / scale) ** shape)
    assert_allclose(reliability.restricted_mean(dist, horizons), expected, rtol=1e-10)
    assert_allclose([reliability.restricted_mean(dist, each) for each in horizons], expected, rtol=1e-10)


@pytest.mark.parametrize("horizon", [1.00001, 1.3, 1e100])
def test_a_sudden_drop_does_not_hide_from_the_restricted_mean(horizon):
    assert reliability.restricted_mean(weibull(1e7), horizon) == approx(special.gamma(1 + 1e-7), rel=1e-9)


def test_restricted_means_with_a_cure_a_heavy_tail_or_jumps():
    t = np.array([0.5, 3, 40, 1e300])
    cured = (special.expi(1) - special.expi(np.exp(-t[:3]))) / np.e
    assert_allclose(reliability.restricted_mean(CURED, [*t, np.inf]), [*cured, 1e300 / np.e, np.inf], rtol=1e-10)
    assert_allclose(reliability.restricted_mean(lomax(1), t), np.log1p(t), rtol=1e-10)
    delayed = lg.demography.from_rates([1, 2], [0.5, 0.5])
    assert_allclose(reliability.restricted_mean(delayed, t), [0.5, *1 - 2 * np.expm1((1 - t[1:]) / 2)], rtol=1e-10)
    # A cured fraction of exp(-1000) underflows, and still makes the mean infinite.
    assert lg.GompertzFitter.distribution(a_=1, b_=-0.001).mean() == np.inf


def test_closed_forms_of_the_exponential():
    dist, p, s = exponential(2), np.array([0.1, 0.5, 0.9]), np.array([-3, 0, 1.5])
    assert [moments.cumulant(dist, k) for k in range(1, 6)] == approx([special.gamma(k) / 2**k for k in range(1, 6)])
    assert moments.central_moment(dist, 4) == approx(9 / 16)
    assert moments.raw_moment(dist, 0.5) == approx(np.sqrt(np.pi / 8))
    assert (moments.mean_deviation(dist), moments.median_deviation(dist)) == approx((1 / np.e, np.log(2) / 2))
    assert_allclose(moments.moment_generating_function(dist, [*s, 2, 3]), [*2 / (2 - s), np.inf, np.inf])
    assert_allclose(moments.characteristic_function(dist, 100 * s), 2 / (2 - 100j * s), atol=1e-11)
    assert_allclose(moments.bonferroni_curve(dist, p) * p, p + (1 - p) * np.log1p(-p))
    assert entropy.tsallis(dist, 3) == approx((1 - 4 / 3) / 2)
    assert entropy.mathai_haubold(dist, 0.5) == approx((2**0.5 / 1.5 - 1) / -0.5)
    assert entropy.delta(dist, 3) == approx(np.log(1 - np.log(4 / 3)) / 2)
    assert entropy.relative(dist, exponential(5)) == approx(np.log(2 / 5) + 5 / 2 - 1)
    assert reliability.stress_strength(dist, exponential(5)) == approx(5 / 7)
    assert reliability.order_statistic(dist, 3, 5).mean() == approx((1 / 5 + 1 / 4 + 1 / 3) / 2)
    assert_allclose(reliability.residual_life_variance(dist, [0, 1, 1e4]), 0.25)
    assert (reliability.availability(dist, exponential(8)), reliability.mtbf(dist, exponential(8))) == approx(
        (0.8, 0.625)
    )
    assert reliability.maintainability(dist, 1) == approx(1 - np.exp(-2))


@pytest.mark.parametrize("function", [entropy.renyi, entropy.tsallis, entropy.mathai_haubold, entropy.delta])
@pytest.mark.parametrize("order", [1, 1 + 1e-9])
def test_order_one_is_the_limit(function, order):
    assert function(exponential(2), order) == approx(1 - np.log(2), rel=1e-7)


def test_reversed_residual_life():
    dist, peer = weibull(0.7), stats.weibull_min(0.7)
    first, second = (
        integrate.quad(lambda x, k=k: k * (2 - x) ** (k - 1) * peer.cdf(x), 0, 2)[0] / peer.cdf(2) for k in (1, 2)
    )
    assert reliability.reversed_residual_life_moment(dist, 2, 2) == approx(second)
    assert reliability.reversed_residual_life_variance(dist, 2) == approx(second - first**2)
    assert reliability.reversed_residual_life(dist, 2).sf(0.5) == approx(peer.cdf(1.5) / peer.cdf(2))


def test_mean_residual_life_where_survival_underflows():
    ages = np.array([0, 50, 120, 160, 200, 400, 2000])
    with mp.workdps(40):
        levels = [mp.mpf("1e-4") * mp.exp(mp.mpf(int(age)) / 10) for age in ages]
        expected = [float(10 * mp.exp(z) * mp.e1(z)) for z in levels]
    dist = lg.GompertzFitter.distribution(a_=1e-5, b_=0.1)
    assert_allclose(reliability.mean_residual_life(dist, ages), expected, rtol=1e-8)


def test_what_diverges_is_infinite():
    assert CURED.mean() == CURED.var() == reliability.mean_residual_life(CURED, 3) == CURED.ppf(0.7) == np.inf
    assert (CURED.median(), reliability.cure_fraction(CURED)) == approx((-np.log(1 - np.log(2)), 1 / np.e))
    assert lomax(2).var() == lomax(1).mean() == lomax(2.5).moment(3) == moments.skewness(lomax(2.5)) == np.inf
    assert lomax(1.01).mean() == approx(100, rel=1e-7)
    assert moments.moment_generating_function(lomax(5), 1e-6) == np.inf
    assert entropy.renyi(weibull(0.5), 2) == entropy.renyi(weibull(0.5), 3) == -np.inf


@pytest.mark.parametrize("quantity", [moments.skewness, entropy.shannon, lambda dist: moments.lorenz_curve(dist, 0.5)])
def test_what_is_undefined_is_nan_with_a_warning(quantity):
    with pytest.warns(StatisticalWarning, match="undefined"):
        assert np.isnan(quantity(CURED))


def test_hazard_shapes_and_orders():
    bathtub = reliability.hazard_shape(lg.EGDFitter.distribution(lambda_=1, c_=2, theta_=0.4))
    assert (bathtub.shape, bathtub.turning_points) == ("bathtub", approx((-np.log(0.4) / 2,)))
    hump = reliability.hazard_shape(lg.PowerLomaxFitter.distribution(alpha_=1, beta_=2, lambda_=9))
    assert (hump.shape, hump.turning_points) == ("unimodal", approx((3,)))
    assert [reliability.hazard_shape(weibull(k)).shape for k in (0.5, 1, 2)] == ["decreasing", "constant", "increasing"]
    assert reliability.stochastic_order(exponential(2), exponential(1)) == reliability.Ordering(*["smaller"] * 3)
    assert reliability.stochastic_order(weibull(2), exponential(1)) == reliability.Ordering(None, None, None)


def test_lifelines_own_fitters(aarset):
    normal, logistic = lifelines.LogNormalFitter().fit(aarset), lifelines.LogLogisticFitter().fit(aarset)
    assert moments.raw_moment(normal, 3) == approx(np.exp(3 * normal.mu_ + 4.5 * normal.sigma_**2), rel=1e-8)
    assert moments.raw_moment(logistic, 2) == np.inf
    pieces = lifelines.PiecewiseExponentialFitter([40]).fit(aarset)
    early, late = pieces.params_
    assert reliability.mttf(pieces) == approx(early + (late - early) * np.exp(-40 / early), rel=1e-7)


@pytest.mark.parametrize("power", [1.5, -4])
@pytest.mark.usefixtures("short_simplex")
def test_lifelines_generalized_gamma(power):
    fit = lifelines.GeneralizedGammaFitter().fit(stats.gengamma(3, power, scale=20).rvs(400, random_state=0))
    shape, exponent = fit.lambda_**-2, fit.lambda_ / np.exp(fit.ln_sigma_)
    peer = stats.gengamma(shape, exponent, scale=np.exp(fit.mu_) * shape ** (-1 / exponent))
    assert (moments.raw_moment(fit, 4), entropy.shannon(fit)) == approx((peer.moment(4), peer.entropy()), rel=1e-7)
    assert (moments.raw_moment(fit, 30) == np.inf) == (power < 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: moments.skewness(lg.EGDFitter()), "not fitted"),
        (lambda: moments.skewness(lifelines.WeibullFitter()), "not fitted"),
        (lambda: entropy.renyi(CURED, -1), "order"),
        (lambda: CURED.ppf(1.5), "between 0 and 1"),
        (lambda: reliability.order_statistic(CURED, 4, 3), "k must"),
        (lambda: lg.EGDFitter.distribution(lambda_=1, c_=1), "theta_"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_figures_from_before_the_first_age_get_a_warning(tmp_path, recwarn):
    ages, rates = [80, 85, 90, 95], [0.07, 0.12, 0.2, 0.3]
    fit = lg.KannistoFitter().fit_life_table(ages, mx=rates, widths=5)
    fit.save(tmp_path / "fit.json")
    late = trial(0).query("time > 3").assign(entry=3)
    person = lg.ProportionalHazardsFitter().fit(late, "time", "event", entry_col="entry", formula="x").given(late)
    models = [(fit, 80), (lg.load(tmp_path / "fit.json"), 80), (lg.demography.from_rates(ages, rates), 80), (person, 3)]
    for model, first in models:
        for figure in (lg.demography.life_table, lg.demography.life_disparity, lg.reliability.mean_residual_life):
            with pytest.warns(match=f"start at age {first}"):
                figure(model, [0, first])
            recwarn.clear()
            figure(model, [first, first + 1])
            assert not recwarn


def test_hazards_add_in_series():
    disease = lg.GompertzFitter.distribution(a_=0.2, b_=-0.5)
    both = lg.reliability.series(disease, lg.demography.from_rates([0, 10], [0.01, 0.1]))

    def survival(t):
        return np.exp(-gompertz_cumulative(0.2, -0.5, t) - 0.01 * t - 0.09 * max(t - 10, 0))

    assert both.mean() == approx(integrate.quad(survival, 0, 600, points=[10])[0])
