"""Everything that a lifelines user does, and the private hooks that make it work."""

import copy
import inspect
import pickle

import lifelines
import matplotlib.pyplot as plt
import numpy as np
import pytest
from lifelines.fitters import ParametricUnivariateFitter
from lifelines.plotting import cdf_plot, qq_plot
from lifelines.utils import find_best_parametric_model, median_survival_times, restricted_mean_survival_time
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, stats

import lifelines_gompertz as lg

from ..support import data

CURVES = ["survival_function", "cumulative_density", "cumulative_hazard", "hazard", "density"]


@pytest.mark.parametrize(
    "hook",
    ["_cumulative_hazard", "_survival_function", "_cumulative_density", "_density", "_hazard", "_log_hazard"]
    + [
        "_log_1m_sf",
        "_compute_standard_errors",
        "_compute_variance_of_transform",
        "_fit",
        "_fit_model",
        "_KNOWN_MODEL",
        "_MIN_PARAMETER_VALUE",
    ],
)
def test_the_hooks_we_override_exist(hook):
    assert hasattr(lifelines.WeibullFitter(), hook)


@pytest.mark.parametrize("method", ["fit", "fit_left_censoring", "fit_interval_censoring"])
def test_signatures_are_lifelines_own(method):
    ours, theirs = (inspect.signature(getattr(each, method)) for each in (lg.EGDFitter, ParametricUnivariateFitter))
    assert [name for name, each in ours.parameters.items() if each.kind != each.KEYWORD_ONLY] == list(theirs.parameters)


def test_lifelines_own_machinery_accepts_our_formula(egd, aarset):
    class Plain(ParametricUnivariateFitter):
        _fitted_parameter_names = lg.EGDFitter._fitted_parameter_names
        _cumulative_hazard = lg.EGDFitter()._cumulative_hazard

    plain = Plain().fit(aarset, initial_point=egd.params_.to_numpy())
    assert plain.log_likelihood_ == pytest.approx(egd.log_likelihood_, abs=1e-6)
    assert_allclose(plain.summary["se(coef)"], egd.summary["se(coef)"], rtol=1e-3)


@pytest.mark.parametrize("curve", CURVES)
def test_curves_bands_and_plots(curve, aarset):
    fit = lg.GompertzFitter().fit(aarset, timeline=[0, 10, 50, 200], label="mine", alpha=0.1, ci_labels=["lo", "hi"])
    peer, t = stats.gompertz(fit.a_ / fit.b_, scale=1 / fit.b_), fit.timeline
    expected = dict(
        zip(CURVES, [peer.sf(t), peer.cdf(t), -peer.logsf(t), peer.pdf(t) / peer.sf(t), peer.pdf(t)], strict=True)
    )
    assert_allclose(getattr(fit, f"{curve}_")["mine"], expected[curve], rtol=1e-9)
    assert_allclose(getattr(fit, f"{curve}_at_times")(t), expected[curve], rtol=1e-9)
    band = getattr(fit, f"confidence_interval_{curve}_")
    assert ((band.lo <= expected[curve]) & (expected[curve] <= band.hi)).all()
    assert_allclose(getattr(fit, f"plot_{curve}")().lines[0].get_ydata(), expected[curve], rtol=1e-9)


@pytest.mark.parametrize("style", ["ascii", "html", "latex", None])
def test_every_summary_shows_the_diagnosis(style, capsys):
    lg.EGDFitter().fit(data("growth_hormone")[0]).print_summary(style=style)
    printed = capsys.readouterr().out
    assert "boundary" in printed
    assert "weibull" in printed


def test_the_band_stays_tight_before_any_failure():
    fit = lg.BetaGompertzFitter().fit(data("carbon_fibres")[0], timeline=[0, 0.01, 0.5, 1, 2.3])
    assert fit.confidence_interval_survival_function_.iloc[:, 0].is_monotonic_decreasing


def test_the_summary_tests_the_natural_sub_model(egd):
    row = egd.summary.loc["theta_"]
    assert row["cmp to"] == 1
    assert row["z"] == pytest.approx((row["coef"] - 1) / row["se(coef)"])


def test_quantiles_and_predictions(egd):
    assert egd.predict(egd.percentile(1e-12)) == pytest.approx(1e-12)
    assert median_survival_times(egd) == egd.median_survival_time_
    remaining = egd.conditional_time_to_event_.iloc[:, 0]
    assert_allclose(egd.predict(egd.timeline + remaining.to_numpy()).to_numpy() / egd.predict(egd.timeline), 0.5)
    assert restricted_mean_survival_time(egd, 40) == pytest.approx(integrate.quad(egd.predict, 0, 40)[0])


def test_a_percentile_below_the_cure_fraction_is_infinite():
    times = lg.GompertzFitter.distribution(a_=0.5, b_=-1).rvs(300, 0)
    assert lg.GompertzFitter().fit(times.clip(max=8), times < 8).percentile(0.3) == np.inf


@pytest.mark.usefixtures("short_simplex")
def test_lifelines_helpers(egd, aarset):
    assert len(cdf_plot(egd, ax=plt.subplots()[1]).lines) == 2
    assert len(qq_plot(egd, ax=plt.subplots()[1]).collections) == 1
    assert egd.plot(ax=plt.subplots()[1], at_risk_counts=True).lines
    with np.errstate(all="ignore"):
        best, score = find_best_parametric_model(aarset, additional_models=[lg.SilerFitter()])
    assert (type(best), score) == (lg.SilerFitter, pytest.approx(2 * 202.63 + 10, abs=0.02))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_copies(egd, clone):
    assert_frame_equal(clone(egd).summary, egd.summary)
    assert_frame_equal(clone(egd).confidence_interval_, egd.confidence_interval_)


def test_a_refit_leaves_nothing_of_the_last(aarset):
    fitter = lg.EGDFitter().fit(aarset, label="old", alpha=0.5, timeline=[1, 2])
    assert len(fitter.event_table) > len(fitter.survival_function_)
    fitter.fit(*data("meeker_escobar"))
    fresh = lg.EGDFitter().fit(*data("meeker_escobar"))
    for name in ("event_table", "summary", "survival_function_", "confidence_interval_", "variance_matrix_"):
        assert_frame_equal(getattr(fitter, name), getattr(fresh, name))
    assert not hasattr(fitter.fit_interval_censoring(aarset, aarset + 1), "durations")


def test_weighted_and_expanded_data_agree(egd, aarset):
    times, counts = np.unique(aarset, return_counts=True)
    weighted = lg.EGDFitter().fit(times, weights=counts)
    assert_frame_equal(weighted.summary, egd.summary)
    deviance = -2 * egd.log_likelihood_
    expected = [deviance + 6, deviance + 6 + 24 / 46, deviance + 3 * np.log(50), deviance + 6 * np.log(np.log(50))]
    assert_allclose([weighted.AIC_, weighted.AICc_, weighted.BIC_, weighted.HQIC_], expected)


def test_fixed_parameters(aarset):
    nested, gompertz = lg.EGDFitter(fixed={"theta_": 1}).fit(aarset), lg.GompertzFitter().fit(aarset)
    assert pytest.approx(gompertz.AIC_) == nested.AIC_
    assert_allclose(nested.summary["se(coef)"][:2], gompertz.summary["se(coef)"], rtol=1e-5)
    assert lg.GWGDFitter(fixed={"b_": 0}).fit(aarset).log_likelihood_ == pytest.approx(-231.65, abs=0.005)
    exponential = lg.GompertzFitter(fixed={"a_": 0.02, "b_": 0}).fit(aarset)
    assert exponential.log_likelihood_ == pytest.approx(stats.expon(scale=50).logpdf(aarset).sum())


def test_search_options_do_not_move_the_answer(egd, aarset, capsys):
    fit = lg.EGDFitter().fit(aarset, initial_point=np.ones(3), fit_options={"maxiter": 500}, show_progress=True)
    assert fit.log_likelihood_ == pytest.approx(egd.log_likelihood_)
    assert "interior" in capsys.readouterr().out


def test_a_remote_interval_is_not_clipped():
    fit = lg.GompertzFitter(fixed={"a_": 1, "b_": 0}).fit_interval_censoring([0, 200], [1, 201])
    assert fit.log_likelihood_ == pytest.approx(2 * np.log(1 - np.exp(-1)) - 200)
