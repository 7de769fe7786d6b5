"""What every registered model must do."""

import pickle

import numpy as np
import pytest
from autograd import elementwise_grad, jacobian
from lifelines.fitters import ParametricUnivariateFitter
from numpy.testing import assert_allclose

import lifelines_gompertz as lg

from ..support import MODELS, UNIT_DEPENDENT, data, example, reference

every_model = pytest.mark.parametrize("name", MODELS)


def rows_for(name):
    rows = [row for row in reference("functions") if row["model"] == name]
    assert rows
    return rows


@every_model
def test_functions_match_high_precision(name):
    fitter = lg.get_fitter(name)()
    assert isinstance(fitter, ParametricUnivariateFitter)
    for row in rows_for(name):
        assert list(row["parameters"]) == fitter._fitted_parameter_names
        values, times = np.array(list(row["parameters"].values())), np.array(row["times"])
        assert_allclose(fitter._cumulative_hazard(values, times), row["cumulative_hazard"], rtol=1e-9)
        assert_allclose(fitter._hazard(values, times), row["hazard"], rtol=1e-9)


@every_model
def test_autograd_differentiates_in_time_and_parameters(name):
    fitter = lg.get_fitter(name)()
    for row in rows_for(name):
        values, times = np.array(list(row["parameters"].values()), dtype=float), np.array(row["times"])
        assert_allclose(elementwise_grad(fitter._cumulative_hazard, 1)(values, times), row["hazard"], rtol=1e-8)
        if any(
            each.closed and value in (each.lower, each.upper)
            for each, value in zip(fitter._family.parameters, values, strict=True)
        ):
            continue  # There is no two-sided derivative on a bound.
        slopes = jacobian(fitter._cumulative_hazard)(values, times)
        for column in np.flatnonzero(values):
            step = 1e-6 * values * np.eye(len(values))[column]
            change = fitter._cumulative_hazard(values + step, times) - fitter._cumulative_hazard(values - step, times)
            scale = np.array(row["cumulative_hazard"])
            assert_allclose(slopes[:, column] * values[column] / scale, change / 2e-6 / scale, rtol=1e-6, atol=1e-7)


@every_model
def test_zero_and_the_far_tail(name):
    times = np.concatenate([[0], np.geomspace(1e-300, 1e300, 121), [np.inf]])
    for row in rows_for(name):
        dist = lg.get_fitter(name).distribution(**row["parameters"])
        for method in (dist.cumulative_hazard, dist.hazard, dist.pdf, dist.sf, dist.cdf):
            assert (method(times) >= 0).all(), method
        assert (np.diff(dist.sf(times)) <= 1e-13).all()


@every_model
def test_quantiles_round_trip(name):
    probabilities = np.array([1e-100, 1e-30, 1e-8, 0.01, 0.3])
    for row in rows_for(name):
        dist = lg.get_fitter(name).distribution(**row["parameters"])
        representable = probabilities[(probabilities > dist.cdf(1e-300)) & (probabilities < dist.cdf(np.inf))]
        assert_allclose(dist.cdf(dist.ppf(representable)), representable, rtol=1e-9)
        reached = probabilities[probabilities > dist.sf(1e250)]
        assert_allclose(dist.sf(dist.isf(reached)), reached, rtol=1e-9)


@every_model
def test_every_kind_of_censoring_beats_the_truth(name):
    """The likelihood that a fit reports is the one its distribution gives, and no lower than the truth's."""
    truth, fitter = example(name), lg.get_fitter(name)
    rng = np.random.default_rng(1)
    times = np.sort(truth.rvs(150, rng))
    early, stop = truth.ppf(0.2), times[119]
    edges = np.concatenate([[0], truth.ppf(np.arange(1, 10) / 10), [np.inf]])
    lower, upper = edges[np.searchsorted(edges, times) - 1], edges[np.searchsorted(edges, times)]
    late, seen = times[times > early], times > early
    cases = [
        (fitter().fit_type_ii(times[:120], 150), lambda d: d.logpdf(times[:120]).sum() + 30 * d.logsf(stop)),
        (fitter().fit(late, entry=np.full(len(late), early)), lambda d: (d.logpdf(late) - d.logsf(early)).sum()),
        (
            fitter().fit_left_censoring(times.clip(min=early), seen),
            lambda d: d.logpdf(late).sum() + (~seen).sum() * d.logcdf(early),
        ),
        (
            fitter().fit_interval_censoring(lower, upper),
            lambda d: np.log(np.where(upper < np.inf, d.cdf(upper), 1) - d.cdf(lower)).sum(),
        ),
    ]
    for fit, log_likelihood in cases:
        assert fit.log_likelihood_ == pytest.approx(log_likelihood(fit.distribution_), abs=1e-6)
        assert fit.log_likelihood_ >= log_likelihood(truth)


@pytest.mark.parametrize("name", sorted(set(MODELS) - UNIT_DEPENDENT))
@pytest.mark.parametrize("source", ["meeker_escobar", "drug_mortality"])
def test_the_time_unit_changes_nothing(name, source):
    durations, events = data(source)
    fit = lg.get_fitter(name)().fit(durations, events)
    for unit in (1e-3, 365, 86_400):
        other = lg.get_fitter(name)().fit(durations * unit, events)
        assert (other.diagnosis_.status, other.diagnosis_.limit) == (fit.diagnosis_.status, fit.diagnosis_.limit)
        if fit.diagnosis_.status == "unbounded":
            continue
        assert other.log_likelihood_ + events.sum() * np.log(unit) == pytest.approx(fit.log_likelihood_, abs=1e-3)
        assert_allclose(other.survival_function_, fit.survival_function_, atol=1e-3)
        if fit.diagnosis_.status == "interior":
            bands = other.confidence_interval_survival_function_, fit.confidence_interval_survival_function_
            assert_allclose(*bands, atol=1e-4)


@every_model
def test_a_fit_reports_everything(name, capsys):
    durations, events = data("carbon_fibres")
    fit = pickle.loads(pickle.dumps(lg.get_fitter(name)().fit(durations, events)))
    fit.print_summary()
    assert fit.diagnosis_.status in capsys.readouterr().out
    assert set(fit.summary.index[fit.summary["se(coef)"].isna()]) == set(fit.diagnosis_.parameters)
    lower, upper = fit.confidence_interval_survival_function_.to_numpy().T
    survival = fit.survival_function_.to_numpy()[:, 0]
    assert ((lower >= 0) & (lower <= survival) & (survival <= upper) & (upper <= 1)).all()
    assert fit.predict(fit.median_survival_time_) == pytest.approx(0.5)
