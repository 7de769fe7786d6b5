from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from scipy import stats

import lifelines_gompertz as lg
from lifelines_gompertz import plotting
from lifelines_gompertz._data.reading_rows import read_observations

from ..support import data, trial

TRUTH = lg.GompertzFitter.distribution(a_=0.05, b_=1)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def curves(ax):
    """The lines that are drawn, without those that only stand in the legend."""
    return [line for line in ax.lines if len(line.get_xdata())]


def bend(line):
    """How far a line strays on the page from the chord between its ends, in pixels."""
    x, y = line.get_transform().transform(line.get_xydata()).T
    return np.abs(y - np.interp(x, x[[0, -1]], y[[0, -1]])).max()


def bars(ax):
    """The lower and upper ends of the first error bars."""
    return np.array(next(each for each in ax.collections if hasattr(each, "get_segments")).get_segments())[:, :, 1].T


@pytest.fixture(scope="module")
def arms():
    return lg.ProportionalHazardsFitter("weibull").fit(trial(0), "time", "event", formula="arm")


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
        x = np.linspace(*ax.lines[1].get_xdata()[[0, -1]], 100)
        assert_allclose(*(np.interp(x, *line.get_data()) for line in ax.lines[:2]), atol=0.03)
    assert_allclose(*pp.lines[0].get_data(), atol=0.01)
    assert np.median(np.abs(np.subtract(*qq.lines[0].get_data()))) < 0.03
    expected, (lower, upper) = TRUTH.hazard(hazard.lines[0].get_xdata()), bars(hazard)
    assert np.median(hazard.lines[0].get_ydata() / expected) == pytest.approx(1, abs=0.02)
    assert np.mean((lower < expected) & (expected < upper)) > 0.85
    middles, heights = np.array([(bar.get_center()[0], bar.get_height()) for bar in density.patches]).T
    assert np.median(heights / np.interp(middles, *density.lines[0].get_data())) == pytest.approx(1, abs=0.05)


def test_several_weighted_fits_on_given_axes():
    durations, events = data("meeker_escobar")
    weights = 1 + np.arange(30) % 3
    fits = [each.fit(durations, events, weights=weights) for each in (lg.EGDFitter(), WeibullFitter())]
    _, ax = plt.subplots()
    assert plotting.plot_against_kaplan_meier(fits, ax=ax, at_risk_counts=True, ci_show=True) is ax
    assert legend(ax) == ["Kaplan-Meier", "EGD", "Weibull", "95% confidence band"]
    times, heights = ax.lines[0].get_data()
    peer = KaplanMeierFitter().fit(durations, events, weights=weights)
    assert_allclose(heights, peer.predict(times))
    drawn = ax.collections[0].get_paths()[0].vertices
    assert drawn[:, 1].min() == pytest.approx(peer.confidence_interval_.min().min())
    assert len(ax.collections) == 3
    assert [text.get_text() for text in ax.texts[:2]] == ["At risk", "60"]


def test_only_the_best_model_has_a_band_and_the_data_stand_out(aarset, egd):
    ax = plotting.plot_against_kaplan_meier([WeibullFitter().fit(aarset), egd])
    steps, weibull, best = curves(ax)
    (band,) = ax.collections
    assert to_hex(band.get_facecolor()[0]) == to_hex(best.get_color())
    assert steps.get_zorder() > best.get_zorder() and steps.get_linewidth() > best.get_linewidth()
    assert weibull.get_linestyle() != best.get_linestyle()


def test_the_band_follows_the_criterion_of_a_comparison():
    times = stats.weibull_min(1.08).ppf((np.arange(400) + 0.5) / 400)
    fits = list(lg.compare(times, models=["exponential", "weibull"]).fits.values())
    by_aic, by_bic = (lg.compare(fits, criterion=each) for each in ("AIC", "BIC"))
    assert by_aic.table.index[0] != by_bic.table.index[0]
    ax = plotting.plot_against_kaplan_meier(by_bic)
    assert to_hex(ax.collections[0].get_facecolor()[0]) == to_hex(ax.lines[1].get_color())


def test_rows_at_risk_are_named_in_their_colours(arms):
    df, ax = trial(0), plotting.plot_against_kaplan_meier(arms, by="arm", at_risk_counts=True)
    for arm, steps in enumerate(curves(ax)[::2]):
        name, *counts = (text.get_text() for text in ax.texts if text.get_color() == steps.get_color())
        assert name == f"arm = {arm}"
        assert counts == [str((df.time[df.arm == arm] >= tick).sum()) for tick in ax.get_xticks()]
    assert ax.get_xlabel() == "time"


@pytest.mark.parametrize("paper", ["weibull", "log_normal", "log_logistic", "exponential"])
def test_a_family_is_straight_on_its_own_paper_alone(paper, aarset):
    other = "log_normal" if paper == "weibull" else "weibull"
    fits = lg.compare(aarset + 20, models=[paper, other]).fits
    ax = plotting.plot_probability([fits[paper], fits[other]], paper=paper)
    points, own, foreign = curves(ax)
    assert bend(own) < 1e-6 and bend(foreign) > 5
    assert_allclose(own.get_ydata(), fits[paper].cumulative_density_at_times(own.get_xdata()))
    assert points.get_ydata()[0] == pytest.approx(0.5 / 50)
    assert "50%" in [label.get_text() for label in ax.get_yticklabels()]


def test_proportional_hazards_are_parallel_on_weibull_paper(arms):
    _, control, _, treated = curves(plotting.plot_probability(arms, by="arm"))
    slopes, intercepts = np.transpose(
        [np.polyfit(np.log(x), np.log(-np.log1p(-y)), 1) for x, y in (control.get_data(), treated.get_data())]
    )
    assert slopes[0] == pytest.approx(slopes[1])
    assert np.diff(intercepts) == pytest.approx(arms.params_["beta_", "arm"])


def test_log_mortality_between_censuses():
    days, deaths, alive = (
        np.array([0.0, 2, 5, 7, 10]),
        np.array([0, 30, 90, 200, 80]),
        np.array([400, 400, 370, 280, 80]),
    )
    fit = lg.GompertzFitter().fit_interval_censoring(days, np.append(days[1:], 12), weights=deaths)
    ax = plotting.plot_hazard(fit, log=True, bins=[0, 2, 5, 7, 10, 12])
    points, none_observed, line = curves(ax)
    # Nobody dies before the first census, and nobody outlives the last.
    assert_allclose(points.get_xydata().T, [[3.5, 6, 8.5], -np.log1p(-deaths / alive)[1:4] / [3, 2, 3]], rtol=1e-4)
    assert none_observed.get_xdata() == [1]
    assert bend(line) < 1e-6
    low, high = ax.get_ylim()
    assert 0 < low < points.get_ydata().min() < points.get_ydata().max() < high
    binomial = stats.binomtest(30, 400).proportion_ci()
    assert_allclose(bars(ax)[:, 0], -np.log1p(-np.array(binomial)) / 3, rtol=0.02)


def test_the_bars_hold_their_level_when_inspections_overlap():
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        times, first = rng.exponential(10, 300), rng.uniform(0, 12, 300)
        visits = np.array([0 * first, first, first + rng.uniform(1, 6, 300), np.inf + first])
        after = (visits < times).sum(axis=0)
        bounds = visits[after - 1, np.arange(300)], visits[after, np.arange(300)]
        lower, upper = read_observations("interval", bounds).observed_rates().intervals(0.05)
        covered += list((lower < 0.1) & (upper > 0.1))
    assert len(covered) > 200 and np.mean(covered) > 0.92


def test_rates_are_failures_over_the_time_at_risk():
    fit = lg.GompertzFitter().fit([1, 3, 4, 6, 8, 9], [1, 1, 0, 1, 1, 0], entry=[0, 0, 2, 5, 0, 0])
    ax = plotting.plot_hazard(fit, bins=[2, 4, 8])
    assert_allclose(ax.lines[0].get_ydata(), [1 / 7, 2 / 9])
    assert_allclose(bars(ax)[:, 1], stats.chi2.ppf([0.025, 0.975], [4, 6]) / 2 / 9, rtol=1e-5)


def test_an_exponential_is_the_diagonal_of_total_time_on_test():
    times = np.random.default_rng(0).exponential(10, 100)
    fit = lg.compare(np.minimum(times, 2), times < 2, ["exponential"])
    _, exponential, reference = curves(plotting.plot_total_time_on_test(fit))
    assert_allclose(*exponential.get_data(), atol=1e-5)
    assert_allclose(*reference.get_data())


def test_an_exponential_is_flat_in_each_arm(arms):
    df, comparison = trial(0), lg.compare(arms, models=["exponential", "weibull"], horizon=30)
    axes = plotting.plot_extrapolation(comparison, by="arm")
    for (_, rows), (survival, hazard) in zip(df.groupby("arm"), axes, strict=True):
        (line,) = (each for each in hazard.lines if each.get_label() == "Exponential PH")
        assert_allclose(line.get_ydata(), rows.event.sum() / rows.time.sum(), rtol=1e-5)
        assert survival.get_title("left") == f"arm = {rows.arm.iloc[0]}"


@pytest.mark.parametrize("name", ["against_kaplan_meier", "hazard", "density", "probability", "pp", "qq", "cox_snell"])
def test_groups_are_drawn_as_separate_fits_are(name):
    """With a parameter for each arm, the two routes give the same picture."""
    df, plot = trial(0), getattr(plotting, f"plot_{name}")
    joint = lg.ProportionalHazardsFitter("exponential").fit(df, "time", "event", formula="arm")
    apart = {f"arm = {arm}": lg.compare(rows.time, rows.event, ["exponential"]).best for arm, rows in df.groupby("arm")}
    one, other = plot(joint, by="arm"), plot(apart)
    assert legend(one) == legend(other) and legend(one)[:2] == list(apart)
    for mine, theirs in zip(one.lines, other.lines, strict=True):
        assert_allclose(mine.get_xydata(), theirs.get_xydata(), rtol=1e-4)


def test_distributions_need_no_data():
    shapes = [lg.GompertzFitter.distribution(a_=a, b_=1) for a in (0.1, 2)]
    hazard, density = plotting.plot_hazard(shapes, horizon=3), plotting.plot_density(shapes)
    assert legend(hazard) == ["a = 0.1", "a = 2"] and hazard.get_legend().get_title().get_text() == "Gompertz, b = 1"
    times, heights = hazard.lines[1].get_data()
    assert_allclose([times[-1], *heights], [3, *(2 * np.exp(times))])
    times, heights = density.lines[0].get_data()
    assert_allclose(heights, stats.gompertz(0.1).pdf(times))
    assert stats.gompertz(0.1).cdf(times[-1]) > 0.99
    times, heights = plotting.plot_against_kaplan_meier(shapes, cdf=True).lines[0].get_data()
    assert_allclose(heights, stats.gompertz(0.1).cdf(times))


def test_models_have_their_proper_names(aarset):
    names = {
        "gompertz_makeham": "Gompertz-Makeham",
        "log_normal": "Log-normal",
        "marshall_olkin_exponential": "Marshall-Olkin exponential",
        "rgo": "RGo",
    }
    fits = lg.compare(aarset, models=list(names)).fits
    labels = legend(plotting.plot_pp([fits[name] for name in names]))
    assert [label.split(" (")[0] for label in labels] == list(names.values())
    assert legend(plotting.plot_pp({"my_model": fits["rgo"]}))[0].startswith("my_model")


def test_predictions_are_named_by_their_covariates(arms):
    control, treated = (arms.given(pd.DataFrame({"arm": [arm]})) for arm in (0, 1))
    assert legend(plotting.plot_hazard([control, treated]))[:2] == ["arm = 0", "arm = 1"]
    ax = treated.plot_hazard(ax=control.plot_hazard(ax=plt.subplots()[1]))
    assert (legend(ax), ax.get_xlabel(), ax.get_ylabel()) == (["arm = 0", "arm = 1"], "time", "Hazard")


def test_overlaid_tables_keep_apart():
    ages, ax = np.arange(60, 90, 5), plt.subplots()[1]
    for label, level in [("Men", 1), ("Women", 0.01)]:
        deaths = np.round(level * 1000 * np.exp(0.1 * (ages - 60)))
        plotting.plot_life_table(lg.GompertzFitter(label=label).fit_life_table(ages, deaths, ages * 0 + 1e5, 5), ax)
    men, _, women, _ = curves(ax)
    assert men.get_color() != women.get_color() and men.get_marker() != women.get_marker()
    assert sorted(legend(ax)) == ["95% confidence band", "Men", "Observed rate, 95% interval", "Women"]
    assert ax.get_ylim()[0] < women.get_ydata().min() and men.get_ydata().max() < ax.get_ylim()[1]


@pytest.mark.parametrize("size", [(6.4, 4.8), (3.5, 3.5)])
@pytest.mark.parametrize("plot", [plotting.plot_hazard, plotting.plot_against_kaplan_meier])
def test_nothing_collides(plot, size, aarset):
    comparison = lg.compare(aarset * 1000, models=["egd", "gompertz", "weibull", "log_normal"])
    ax = plot(comparison, plt.subplots(figsize=size)[1])
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max)
    for line in curves(ax):
        points = line.get_transform().transform(line.get_xydata())
        assert not box.count_contains(points[points[:, 1] > ax.bbox.y0])
    ticks = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in pairwise(ticks))


def test_the_users_style_is_followed_and_left_alone(egd, arms):
    style = {"axes.prop_cycle": plt.cycler(color=["gold"]), "figure.figsize": (5, 3), "legend.fontsize": 13}
    with plt.style.context(["dark_background", style]):
        before = dict(plt.rcParams)
        ax = plotting.plot_against_kaplan_meier(egd)
        assert dict(plt.rcParams) == before
    assert [line.get_color() for line in curves(ax)] == ["white", "gold"]
    assert list(ax.figure.get_size_inches()) == [5, 3] and ax.get_legend().get_texts()[0].get_size() == 13
    assert arms.plot(color="red", ax=plt.subplots()[1]).lines[0].get_color() == "red"


def test_limits_that_the_user_set_stay_and_shared_ones_widen():
    low, high = (lg.GompertzFitter.distribution(a_=a, b_=0) for a in (1, 10))
    assert plotting.plot_hazard(high, plt.subplots(subplot_kw={"ylim": (0, 3)})[1]).get_ylim() == (0, 3)
    for order in ([low, high], [high, low]):
        for each, ax in zip(order, plt.subplots(1, 2, sharey=True)[1], strict=True):
            plotting.plot_hazard(each, ax)
        assert ax.get_ylim()[1] > 10


def test_what_cannot_be_drawn_is_refused_before_there_is_a_figure(egd, arms):
    table = lg.GompertzFitter().fit_life_table([0, 1, 2], [1, 3, 9], [50, 50, 50], 1)
    truncated = lg.GompertzFitter().fit([1, 2, 2.5, 3], right_truncation=9)
    for call, words in [
        (lambda: plotting.plot_probability(egd, paper="gumbel"), "paper must be"),
        (lambda: plotting.plot_probability(table), "plot_life_table"),
        (lambda: plotting.plot_diagnostics(table), "plot_life_table"),
        (lambda: plotting.plot_life_table(egd), "plot_hazard"),
        (lambda: plotting.plot_hazard(table, bins=3), "own bands"),
        (lambda: plotting.plot_hazard(truncated), "right truncation"),
        (lambda: plotting.plot_hazard(egd, by="arm"), "for a regression"),
        (lambda: plotting.plot_hazard(TRUTH, by="arm"), "for a regression"),
        (lambda: plotting.plot_hazard(arms, by="x"), "at most 12"),
        (lambda: plotting.plot_density(TRUTH, horizon=-1), "finite horizon"),
        (lambda: plotting.plot_against_kaplan_meier(TRUTH, at_risk_counts=True), "without data"),
        (lambda: plotting.plot_qq(TRUTH), "fitted to data"),
        (lambda: plotting.plot_pp([]), "no fits"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            call()
    assert not plt.get_fignums()


def test_a_profile_peaks_at_the_estimate(egd):
    values, drops = plotting.plot_profile_likelihood(egd, "theta_").lines[0].get_data()
    assert values[np.argmax(drops)] == pytest.approx(egd.theta_)
    assert max(drops[0], drops[-1]) < -1.92


def test_a_study():
    study = lg.simulation_study(TRUTH, [20, 40], 30, rng=0)
    ax = plotting.plot_simulation_study(study, "bias")
    assert_allclose(ax.lines[0].get_ydata().astype(float), study.xs("a_", level="parameter").bias)
    study["mse_se"] = study.mse
    assert_allclose(bars(plotting.plot_simulation_study(study, "mse")), np.outer([0, 3], study.mse[:, "a_"]))
