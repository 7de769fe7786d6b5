import matplotlib.pyplot as plt
import numpy as np
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from numpy.testing import assert_allclose

import lifelines_gompertz as lg
from lifelines_gompertz import plotting

from ..support import data

TRUTH = lg.GompertzFitter.distribution(a_=0.05, b_=1)


def large_fit(kind):
    rng = np.random.default_rng(0)
    times, stops, entry = TRUTH.rvs(20_000, rng), rng.uniform(2, 6, 20_000), rng.uniform(1, 2, 20_000)
    if kind == "interval":
        return lg.GompertzFitter().fit_interval_censoring(np.floor(times * 20) / 20, np.floor(times * 20 + 1) / 20)
    if kind == "left":
        return lg.GompertzFitter().fit_left_censoring(np.maximum(times, entry - 1), times > entry - 1)
    seen = times > entry
    return lg.GompertzFitter().fit(np.minimum(times, stops)[seen], (times < stops)[seen], entry=entry[seen])


@pytest.mark.parametrize("kind", ["late entry", "left", "interval"])
def test_the_true_model_follows_the_data_in_every_panel(kind):
    survival, hazard, density, pp, qq, on_test = axes = plotting.plot_diagnostics(large_fit(kind)).ravel()
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in axes)
    for ax in (survival, on_test):
        x, y = ax.lines[1].get_data()
        assert_allclose(np.interp(x, *ax.lines[0].get_data()), y, atol=0.03)
    assert_allclose(*pp.lines[0].get_data(), atol=0.01)
    assert np.median(np.abs(np.subtract(*qq.lines[0].get_data()))) < 0.03
    rates, edges, _ = hazard.patches[0].get_data()
    middles = (edges[1:] + edges[:-1]) / 2
    assert np.median(rates / TRUTH.hazard(middles)) == pytest.approx(1, abs=0.05)
    heights = [bar.get_height() for bar in density.patches]
    assert np.median(heights / np.interp(middles, *density.lines[0].get_data())) == pytest.approx(1, abs=0.05)


def test_several_weighted_fits_on_given_axes():
    durations, events = data("meeker_escobar")
    weights = 1 + np.arange(30) % 3
    fits = [each.fit(durations, events, weights=weights) for each in (lg.EGDFitter(), WeibullFitter())]
    _, ax = plt.subplots()
    assert plotting.plot_against_kaplan_meier(fits, ax=ax, at_risk_counts=True) is ax
    assert [line.get_label() for line in ax.lines] == ["Kaplan-Meier", "EGD", "Weibull"]
    times, heights = ax.lines[0].get_data()
    assert_allclose(heights, KaplanMeierFitter().fit(durations, events, weights=weights).predict(times))
    assert len(ax.collections) == 3
    assert ax.child_axes[0].get_xticklabels()[0].get_text() == "60"


def test_fits_of_different_data_are_refused(egd):
    with pytest.raises(ValueError, match="different data"):
        plotting.plot_pp([egd, lg.EGDFitter().fit(*data("mccool"))])


def test_a_profile_peaks_at_the_estimate(egd):
    values, drops = plotting.plot_profile_likelihood(egd, "theta_").lines[0].get_data()
    assert values[np.argmax(drops)] == pytest.approx(egd.theta_)
    assert max(drops[0], drops[-1]) < -1.92


def test_a_study():
    study = lg.simulation_study(TRUTH, [20, 40], 30, rng=0)
    ax = plotting.plot_simulation_study(study, "bias")
    assert_allclose(ax.lines[0].get_ydata().astype(float), study.xs("a_", level="parameter").bias)
