"""A distribution's quantiles and integrals, where they are hard to compute."""

import autograd.numpy as anp
import lifelines
import numpy as np
import pytest
from scipy import integrate, stats

import lifelines_gompertz as lg
from lifelines_gompertz import entropy, moments, reliability

from ..support import data, shared_fit, trial

approx = pytest.approx


def test_a_boundary_fit_has_the_properties_of_its_limit():
    durations = data("growth_hormone")[0]
    fit, limit = lg.EGDFitter().fit(durations), lifelines.WeibullFitter().fit(durations)
    for quantity in (reliability.mttf, moments.kurtosis, entropy.shannon):
        assert quantity(fit) == approx(quantity(limit), rel=1e-4)


@pytest.mark.parametrize("name", ["beta_gompertz", "kumaraswamy_gompertz", "egg", "pwg"])
def test_a_fit_at_the_end_of_floating_point(name):
    dist = shared_fit(name, "growth_hormone").distribution_
    assert reliability.stress_strength(dist, dist) == approx(0.5, rel=1e-7)
    assert dist.entropy() == approx(-dist.logpdf(dist.ppf((np.arange(20_000) + 0.5) / 20_000)).mean(), abs=1e-3)


def test_two_modes():
    dist = lg.SilerFitter.distribution(a1_=0.02, b1_=2, c_=1e-4, a2_=1e-6, b2_=0.13)
    grid = np.linspace(0, 130, 1_300_001)
    assert dist.mode() == approx(grid[dist.pdf(grid).argmax()], abs=1e-3)
    assert dist.var() == approx(integrate.simpson(dist.pdf(grid) * (grid - dist.mean()) ** 2, x=grid), rel=1e-8)


def test_a_clipped_formula_has_no_cure_fraction(aarset):
    class Clipped(lg.LifetimeFitter):
        _fitted_parameter_names = ["rate_"]

        def _survival_function(self, params, times):
            return anp.clip(anp.exp(-params[0] * times), 1e-20, 1)

    assert reliability.mttf(Clipped().fit(aarset)) == approx(aarset.mean())


def test_a_cure_fraction_at_extreme_parameters():
    dist = lg.HaileGompertzFitter.distribution(beta_=5e6, alpha_=-0.5, eta_=-1e7)
    assert reliability.cure_fraction(dist) == approx(np.exp(-1))


def test_scipy_accepts_a_distribution(egd):
    sample = egd.distribution_.rvs(2000, random_state=0)
    assert stats.kstest(sample, egd.distribution_.cdf).pvalue > 0.01
    assert stats.probplot(sample, dist=egd.distribution_)[1][2] > 0.998


@pytest.mark.parametrize("n_knots", [3, 4, 6])
@pytest.mark.usefixtures("short_simplex")
def test_the_mean_of_a_spline(n_knots):
    df = trial(4)
    knots = np.quantile(df.time[df.event], np.linspace(0, 1, n_knots))
    exponential = np.append([-1.5, 1], np.zeros(n_knots - 2))
    fit = lifelines.SplineFitter(knots).fit(df.time, df.event, initial_point=exponential)
    assert lg.reliability.mttf(fit) == pytest.approx(integrate.quad(fit.predict, 0, 200, points=[1, 5, 20])[0])
    assert lg.reliability.cure_fraction(fit) == 0


def test_a_cumulative_hazard_that_falls_gets_a_warning():
    class Falling(lg.LifetimeFitter):
        _fitted_parameter_names = ["a_"]

        def _cumulative_hazard(self, params, times):
            return params[0] * times / (1 + times**2)

    for figure in (lambda d: d.mean(), lambda d: d.ppf(0.3), lambda d: lg.reliability.restricted_mean(d, 5)):
        with pytest.warns(match="falls after about 0?.?[19]"):
            figure(Falling.distribution(a_=1))
