"""Intervals stay in their range, and weights mean what the user says."""

import warnings

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.datasets import load_rossi
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import special, stats

import lifelines_gompertz as lg
from lifelines_gompertz.inference import delta_intervals, sample_parameters

from ..support import data, trial

ROSSI, PH, Z = load_rossi(), lg.ProportionalHazardsFitter, stats.norm.ppf(0.975)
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


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"strata": "race"}, {"ancillary": {"b_": "fin"}}])
def test_whole_weights_and_repeated_rows_agree(options):
    weighted = ROSSI.assign(w=1 + 4 * (ROSSI.index % 3 == 0))
    repeated = weighted.loc[weighted.index.repeat(weighted.w)]
    one = PH(penalizer=0.01).fit(weighted, "week", "arrest", formula="age + prio", weights_col="w", **options)
    other = PH(penalizer=0.01).fit(repeated, "week", "arrest", formula="age + prio", **options)

    def figures(fit, frame):
        test = fit.log_likelihood_ratio_test().test_statistic
        scalars = [fit.concordance_index_, fit.BIC_, fit.score(frame), fit.given(frame).sf(30), test]
        return [*fit.params_, *fit.standard_errors_, *scalars, *np.ravel(fit.predict_median(fit._central_values))]

    assert_allclose(figures(one, weighted), figures(other, repeated), rtol=1e-5)


def test_the_user_says_whether_whole_weights_are_counts():
    def error(fitter, weight, **options):
        frame = ROSSI.assign(w=weight)
        return fitter.fit(frame, "week", "arrest", formula="fin", weights_col="w", **options).standard_errors_.iloc[-1]

    with pytest.warns(StatisticalWarning, match="weight_type"):
        counted = error(PH(), 40, robust=True)
    with warnings.catch_warnings(action="error"):
        assert error(PH(), 40, robust=True, weight_type="counts") == counted
        sampled = error(PH(), 40, weight_type="sampling")
        assert error(PH(), 40.5, robust=True) == pytest.approx(sampled)
    assert sampled == pytest.approx(counted * np.sqrt(40))
    assert sampled == pytest.approx(error(CoxPHFitter(), 40, robust=True), rel=0.05)


def test_fractional_weights_warn_without_the_sandwich():
    with pytest.warns(StatisticalWarning, match="robust=True"):
        PH().fit(ROSSI.assign(w=20.5), "week", "arrest", formula="fin", weights_col="w")
    with pytest.warns(StatisticalWarning, match="not whole numbers"):
        lg.GompertzFitter().fit(ROSSI.week, ROSSI.arrest, weights=pd.Series(0.5, ROSSI.index))
