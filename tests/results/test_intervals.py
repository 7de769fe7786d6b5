"""Intervals stay in their range, and hold their level."""

import numpy as np
import pytest
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import special, stats

import lifelines_gompertz as lg
from lifelines_gompertz.inference import delta_intervals, sample_parameters

from ..benchmarks import coverage
from ..support import data, trial

Z = stats.norm.ppf(0.975)
MCCOOL = data("mccool")[0]


def test_each_interval_is_symmetric_on_the_scale_of_its_domain():
    df = trial(0, cured=0.3)
    table = lg.CureFitter("gompertz").fit(df.time, df.event).summary
    (p, p_error, *p_bounds), (a, a_error, *a_bounds), (b, b_error, *b_bounds) = table.iloc[:, :4].to_numpy()
    sides = np.array([-Z, Z])
    assert list(table.columns[2:4]) == ["coef lower 95%", "coef upper 95%"]
    assert_allclose(p_bounds, special.expit(special.logit(p) + sides * p_error / (p * (1 - p))))
    assert_allclose(a_bounds, a * np.exp(sides * a_error / a))
    assert_allclose(b_bounds, b + sides * b_error)


def test_a_small_rate_is_covered():
    truth = lg.GompertzFitter.distribution(a_=1e-4, b_=0.1)
    assert 0.93 < lg.simulation_study(truth, 50, 1000, rng=0).coverage[50, "a_"] < 0.965


def test_a_probability_stays_in_range_unless_symmetry_is_asked_for():
    fit = lg.GompertzFitter().fit(MCCOOL)
    table = delta_intervals(fit, lambda model: model.sf([20, 420]))
    assert ((table.lower > 0) & (table.upper < 1)).all()
    symmetric = delta_intervals(fit, lambda model: model.sf([20, 420]), scale="linear")
    assert_allclose(symmetric.lower, table.estimate - Z * table.se)
    assert symmetric.lower.min() < 0


def test_a_positive_quantity_stays_positive_and_a_signed_one_is_symmetric():
    fit = lg.GompertzFitter().fit(MCCOOL)
    table = delta_intervals(fit, {"early": lambda d: d.ppf(0.001), "gap": lambda d: d.median() - d.mean() + 5})
    assert table.lower["early"] == pytest.approx(table.estimate["early"] ** 2 / table.upper["early"])
    assert table.lower["gap"] == pytest.approx(2 * table.estimate["gap"] - table.upper["gap"])


@pytest.mark.parametrize("name", ["exponential", "weibull", "log_normal", "log_logistic"])
def test_the_bands_of_lifelines_own_models_stay_in_range(name):
    band = lg.compare(MCCOOL, models=[name]).best.confidence_interval_survival_function_
    assert 0 <= band.min(axis=None) < band.max(axis=None) <= 1


def test_draws_keep_the_correlation_and_the_range():
    fit = lg.GompertzFitter().fit(MCCOOL)
    draws, errors = sample_parameters(fit, 20_000, rng=0), fit.summary["se(coef)"]
    assert (draws.a_ > 0).all()
    assert np.log(draws.a_).std() == pytest.approx(errors["a_"] / fit.a_, rel=0.02)
    correlation = fit.variance_matrix_.iloc[0, 1] / errors.prod()
    assert np.log(draws.a_).corr(draws.b_) == pytest.approx(correlation, abs=0.01)


def test_draws_at_a_boundary_come_from_the_limit():
    with pytest.warns(StatisticalWarning, match="from its limit, Weibull"):
        draws = sample_parameters(lg.EGDFitter().fit(*data("growth_hormone")), 5, rng=0)
    assert list(draws) == ["lambda_", "rho_"]
    with pytest.raises(ValueError, match="no standard errors"):
        sample_parameters(lg.get_fitter("threshold")().fit(MCCOOL))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cure", "background", "truncation", "frailty"])
def test_coverage(name):
    """Sixty samples tell a broken interval from a sound one. The benchmark has the close figures."""
    hits = np.array([coverage.DESIGNS[name](seed).to_numpy() for seed in range(60)])
    assert (hits.mean(axis=0) > 0.85).all()
