"""Simulation studies, against exact moments and on any workers."""

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import special, stats

import lifelines_gompertz as lg
from lifelines_gompertz._data.observations import Observations
from lifelines_gompertz._likelihood.problem import Problem
from lifelines_gompertz._resampling.refits import refit

EGD = lg.EGDFitter.distribution(lambda_=0.3, c_=0.2, theta_=1.4)
EXPONENTIAL = lg.GompertzFitter.distribution(a_=2, b_=0)


@pytest.mark.parametrize(("failures", "scheme"), [(20, {}), (10, {"censoring": "type_ii", "censored_fraction": 0.5})])
@pytest.mark.parametrize("scale", [None, "linear"])
def test_the_exponential_rate_has_its_exact_moments(failures, scheme, scale):
    row = lg.simulation_study(EXPONENTIAL, [20], 3000, fixed=["b_"], rng=0, scale=scale, **scheme).loc[20, "a_"]
    law, reach = stats.invgamma(failures, scale=2 * failures), stats.norm.ppf(0.975) / np.sqrt(failures)
    lower, upper = (1 - reach, 1 + reach) if scale else np.exp([-reach, reach])
    exact = {
        "bias": law.mean() - 2,
        "mse": law.var() + (law.mean() - 2) ** 2,
        "coverage": law.cdf(2 / lower) - law.cdf(2 / upper),
        "width": (upper - lower) * law.mean(),
        "median_bias": law.median() - 2,
    }
    for name, value in exact.items():
        assert abs(row[name] - value) < 3 * row[f"{name}_se"], name
    assert row.bias_se == pytest.approx(law.std() / np.sqrt(3000), rel=0.1)


@pytest.mark.parametrize(
    "scheme", [{"censoring": "random", "censored_fraction": 0.5}, {"censoring": stats.expon(scale=0.5)}]
)
def test_random_censoring_halves_the_information(scheme):
    row = lg.simulation_study(EXPONENTIAL, 400, 100, fixed="b_", rng=0, **scheme).iloc[0]
    assert row.width == pytest.approx(2 * 1.96 * 2 / np.sqrt(200), rel=0.02)


def test_a_progressive_test_pins_down_quantities_as_the_exact_law_says():
    """With r failures, however the others are withdrawn, the estimated mean of an exponential is a gamma variate."""
    quantities = {
        "B10": lambda model: model.ppf(0.1),
        "survival": lambda model: model.sf([0.2, 0.5]),
        "log rate": lambda model: np.log(model.hazard(1.0)),
    }
    study = lg.simulation_study(
        EXPONENTIAL, [20], 400, removals=[5, 0, 0, 0, 10], quantities=quantities, fixed="b_", rng=0
    ).loc[20]
    assert list(study.index) == ["a_", "B10", "survival[0]", "survival[1]", "log rate"]
    true, reach = -np.log(0.9) / 2, stats.norm.ppf(0.975) / np.sqrt(5)
    ratio = stats.gamma(5, scale=1 / 5)
    coverage = ratio.cdf(np.exp(reach)) - ratio.cdf(np.exp(-reach))
    for name, value in {
        "bias": 0,
        "mse": true**2 / 5,
        "coverage": coverage,
        "width": 2 * np.sinh(reach) * true,
    }.items():
        assert abs(study.loc["B10", name] - value) < 3 * study.loc["B10", f"{name}_se"], name
    assert study.loc["log rate", "width"] == pytest.approx(2 * reach, rel=1e-4)
    assert study.coverage["a_"] == study.coverage["B10"] == study.coverage["log rate"]

    def logit_width(mean):
        survival = np.exp(-1 / mean)
        half_width = reach / mean / (1 - survival)
        return np.ptp(special.expit(special.logit(survival) + np.array([-half_width, half_width])))

    row = study.loc["survival[1]"]
    assert abs(row.width - ratio.expect(logit_width, lb=0.01, ub=8)) < 3 * row.width_se


@pytest.mark.parametrize("stop", [{"censored_fraction": 0.8}, {"stop_time": -np.log(0.8) / 2}])
def test_a_type_i_test_may_see_no_failure(stop):
    row = lg.simulation_study(EXPONENTIAL, 5, 1000, censoring="type_i", fixed="b_", rng=0, **stop).iloc[0]
    assert row.failed == pytest.approx(0.8**5, abs=3 * np.sqrt(0.33 * 0.67 / 1000))


def test_fits_at_a_boundary_are_reported():
    row = lg.simulation_study(EGD, [40], 500, rng=0).loc[40, "c_"]
    assert 0.11 < row.boundary < 0.23
    assert row.interior + row.boundary == pytest.approx(1)


def test_batched_fits_equal_single_ones():
    samples = EGD.rvs((40, 25), 0)
    batch = refit(Problem(EGD.family), [Observations.of(times) for times in samples], EGD.values)
    singles = [lg.EGDFitter().fit(times) for times in samples]
    assert batch.log_likelihood == pytest.approx([fit.log_likelihood_ for fit in singles], abs=1e-5)
    assert list(batch.status) == [fit.diagnosis_.status for fit in singles]


@pytest.mark.slow
def test_a_seed_gives_the_same_result_on_any_workers(egd, aarset):
    from dask.distributed import Client, LocalCluster

    def results(n_jobs):
        return [
            lg.simulation_study(EGD, [15, 20], 260, rng=3, n_jobs=n_jobs),
            lg.inference.bootstrap_intervals(egd, lambda d: d.median(), n_resamples=260, rng=3, n_jobs=n_jobs),
            lg.compare(aarset, models=["egd", "weibull"], n_jobs=n_jobs).table,
        ]

    alone, pooled = results(1), results(2)
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        clustered = results(2)
    for expected, *others in zip(alone, pooled, clustered, strict=True):
        for other in others:
            assert_frame_equal(other, expected, check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"censoring": "random"}, "censored_fraction"),
        ({"censoring": "left"}, "type_ii"),
        ({"fixed": ["x"]}, "no parameter"),
        ({"removals": [5, 0, 10]}, "add up to 18 units, not the sample size of 20"),
        ({"removals": [-1, 19]}, "negative"),
        ({"removals": [9, 9], "censoring": "type_i"}, "progressive"),
        ({"removals": [9, 9], "censored_fraction": 0.5}, "only one"),
        ({"stop_time": 2, "censoring": "random"}, "Type I"),
        ({"stop_time": 0}, "positive"),
        ({"quantities": {"end": lambda model: model.ppf(1)}}, "'end' is inf at the truth"),
        ({"quantities": {"half": lambda model: model.sf(model.median())}}, "does not depend"),
        ({"quantities": {"c": lambda model: model.parameters["c_"]}, "fixed": "c_"}, "does not depend"),
        ({"quantities": {"c_": lambda model: model.median()}}, "name of a parameter"),
    ],
)
def test_bad_designs(arguments, message):
    with pytest.raises(ValueError, match=message):
        lg.simulation_study(EGD, [20], 10, **arguments)
