"""Follow-up in start and stop rows: splitting changes nothing, and covariates may change under proportional hazards."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from lifelines import CoxTimeVaryingFitter, KaplanMeierFitter
from lifelines.datasets import load_stanford_heart_transplants
from lifelines.exceptions import StatisticalWarning
from lifelines.utils import add_covariate_to_timeline, to_long_format
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

import lifelines_gompertz as lg
from lifelines_gompertz.inference import bootstrap_intervals, likelihood_ratio_test

from ..support import assert_is_the_maximum, gompertz_cumulative, trial

PH, AFT, approx = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter, pytest.approx
HEART = load_stanford_heart_transplants()


def fit_rows(fitter, df, formula, **options):
    return fitter.fit(df, "stop", "event", formula=formula, **{"entry_col": "start", "id_col": "id"} | options)


def split(df, seed=0):
    """Some rows cut at a random time, twice over, and all of them shuffled."""
    rng = np.random.default_rng(seed)
    for _ in range(2):
        is_cut = rng.random(len(df)) < 0.3 + 0.5 * df.event
        chosen = df[is_cut]
        cuts = rng.uniform(chosen.start, chosen.stop)
        df = pd.concat([df[~is_cut], chosen.assign(stop=cuts, event=False), chosen.assign(start=cuts)])
    return df.astype({"event": bool}).sample(frac=1, random_state=seed).reset_index(drop=True)


def whole(n=120):
    """A row for each subject, of which every third enters late."""
    df = trial(0, n, frailty=0.6).rename(columns={"time": "stop"})
    return df.assign(id=df.index, start=df.stop * (df.index % 3 == 0) / 4, w=1 + df.index % 4)


def switching(n=150, gaps=False):
    """The same subjects, of which some start a treatment. With gaps, some are away for a while before they do."""
    df = whole(n)
    switch = np.random.default_rng(1).uniform(df.start, df.start + 4)
    does = switch < df.stop
    back = switch + gaps * (df.id % 2) * (df.stop - switch) / 3
    parts = df[~does].assign(on=0), df.assign(stop=switch, event=False, on=0)[does], df.assign(start=back, on=1)[does]
    return pd.concat(parts, ignore_index=True)


@cache
def heart_fit(formula="age + surgery + transplant"):
    return fit_rows(PH("weibull"), HEART, formula)


def curves(plot, fit, **options):
    """The points of every line of a plot, and its text."""
    ax = plot(fit, **options)
    drawn = np.concatenate([line.get_xydata() for line in ax.lines]), [each.get_text() for each in ax.texts]
    plt.close(ax.figure)
    return drawn


CASES = {
    "knots and centres": (PH(penalizer=0.05), "arm + bs(x, df=4) + I((x - x.mean()) ** 4)", {"weights_col": "w"}),
    "sampling weights": (PH(), "scale(x)", {"weights_col": "w", "weight_type": "sampling"}),
    "clusters and strata": (PH(), "x", {"cluster_col": "group", "strata": "arm"}),
    "frailty": (PH(), "x", {"frailty_col": "group"}),
    "time scale": (AFT("weibull"), "x", {"ancillary": {"rho_": "arm"}, "robust": True}),
}


@pytest.mark.parametrize(("case", "changes"), [(case, each) for case in CASES for each in (False, True)][:-1])
def test_splitting_changes_nothing(case, changes):
    fitter, formula, options = CASES[case]
    df, formula = (switching(gaps=True), formula + " + on") if changes else (whole(), formula)
    pieces = split(df)
    one = fit_rows(fitter.__sklearn_clone__(), df, formula, id_col="id" if changes else None, **options)
    other = fit_rows(fitter.__sklearn_clone__(), pieces, formula, **options)

    def figures(fit, rows):
        scores = [fit.score(rows, method) for method in ("log_likelihood", "concordance_index")]
        rows = rows.assign(on=1)
        return [
            *fit.params_,
            *fit.standard_errors_,
            *(fit.log_likelihood_, fit.BIC_, fit.concordance_index_, *scores, fit.given(rows).sf(2)),
            *fit.timeline,
            *bootstrap_intervals(fit, n_resamples=4, rng=0, method="cases").upper,
        ]

    assert_allclose(figures(other, pieces), figures(one, df), rtol=1e-6)
    residuals = other.compute_residuals(pieces, "deviance")
    assert_frame_equal(residuals, one.compute_residuals(df, "deviance"), check_names=False)


def test_splitting_changes_no_simulation_comparison_or_plot():
    def figures(df, id_col):
        null, fit = (fit_rows(PH(), df, formula, id_col=id_col) for formula in ("x", "x + arm"))
        survival, at_risk = curves(lg.plotting.plot_against_kaplan_meier, fit, by="arm", at_risk_counts=True)
        return at_risk, [
            *bootstrap_intervals(fit, n_resamples=9, rng=0).upper,
            *lg.goodness_of_fit(fit, 9, rng=0)[["statistic", "p"]].to_numpy().ravel(),
            likelihood_ratio_test(null, fit, bootstrap=True, n_resamples=9, rng=0).p_value,
            *lg.compare(fit, [AFT("weibull")], horizon=5).table[["BIC", "KS", "rmst"]].iloc[0],
            *survival.ravel(),
        ]

    # A column that changes is no matter while the model leaves it out.
    (counts, one), (other_counts, other) = figures(whole(150), None), figures(split(switching()), "id")
    assert counts == other_counts
    assert_allclose(other, one, rtol=1e-9)


def test_heart_transplants_against_a_written_out_likelihood():
    x, start, stop, event = (HEART[each].to_numpy() for each in (["age", "surgery", "transplant"], *HEART.columns[:3]))

    def by_subject(p):
        scale, shape, risk = np.exp(p[0]), np.exp(p[1]), np.exp(x @ p[2:])
        expected = risk * ((stop / scale) ** shape - (start / scale) ** shape)
        terms = event * np.log(risk * shape / stop * (stop / scale) ** shape) - expected
        return np.bincount(HEART.id - 1, terms), np.bincount(HEART.id - 1, event - expected)

    fit = heart_fit()
    point = assert_is_the_maximum(fit, lambda p: by_subject(p)[0].sum(), [5, -0.5, 0, 0, 0], [2, 3, 4])
    assert approx(5 * np.log(103) - 2 * fit.log_likelihood_) == fit.BIC_
    assert fit.score(HEART) == approx(fit.log_likelihood_ / 103)
    assert_allclose(fit.compute_residuals(HEART, "martingale").martingale, by_subject(point)[1], atol=1e-4)

    scores = np.array([by_subject(point + step)[0] - by_subject(point - step)[0] for step in 1e-6 * np.eye(5)]) / 2e-6
    units = np.append(fit.params_.iloc[:2], np.ones(3))
    influences = fit.variance_matrix_.to_numpy() / units @ scores
    robust = fit_rows(PH("weibull"), HEART, fit.formula, robust=True)
    assert_allclose(robust.standard_errors_, np.linalg.norm(influences, axis=1), rtol=1e-3)

    cox = CoxTimeVaryingFitter().fit(HEART.drop(columns="year"), "event", "start", "stop", id_col="id")
    assert (np.abs(fit.params_["beta_"] - cox.params_) < cox.standard_errors_ / 2).all()


def test_concordance_compares_subjects_as_they_were_at_the_failure():
    fit = heart_fit()
    df = HEART.assign(risk=HEART[["age", "surgery", "transplant"]] @ fit.params_["beta_"])
    pairs = df[df.event == 1].merge(df, how="cross", suffixes=("", "_other"))
    pairs = pairs.query("start_other < stop and (stop < stop_other or (stop == stop_other and event_other == 0))")
    assert fit.concordance_index_ == approx((np.sign(pairs.risk - pairs.risk_other).mean() + 1) / 2)


def test_a_frailty_conditions_on_first_entries_and_a_gap_is_not_at_risk():
    df = switching(gaps=True).sort_values(["id", "start"])
    start, stop, event, on, group = (df[name].to_numpy() for name in ("start", "stop", "event", "on", "group"))
    is_first, log_z = ~df.id.duplicated().to_numpy(), np.linspace(-40, 4, 400)[:, None]

    def hazards(p):
        before, after = (gompertz_cumulative(np.exp(p[0] + p[2] * on), p[1], each) for each in (start, stop))
        return before * is_first, after - before

    def log_likelihood(p):
        prior = stats.gamma.logpdf(np.exp(log_z), np.exp(-p[3]), scale=np.exp(p[3])) + log_z

        def log_mean(deaths, cumulative):
            return special.logsumexp(prior + deaths * log_z - np.exp(log_z) * np.bincount(group, cumulative), 0).sum()

        unseen, seen = hazards(p)
        conditional = event @ (p[0] + p[1] * stop + p[2] * on)
        return conditional + log_mean(np.bincount(group, event), unseen + seen) - log_mean(0, unseen)

    fit = fit_rows(PH(), df, "on", frailty_col="group")
    point = assert_is_the_maximum(fit, log_likelihood, [-2, 0.2, 0, -0.5], [1, 2])
    unseen, seen = (np.bincount(df.id, each) * fit.frailty_variance_ for each in hazards(point))
    marginal = np.log1p(seen / (1 + unseen)) / fit.frailty_variance_
    assert_allclose(fit.compute_residuals(df, "cox_snell").cox_snell, marginal, rtol=1e-3)


def test_cases_are_whole_subjects():
    """Each subject spends a unit of time in either state and then fails, so the two rates add up to 1."""
    ids = np.arange(40)
    first = pd.DataFrame({"id": ids, "start": ids, "stop": ids + 1, "on": ids % 2, "event": 0})
    df = pd.concat([first, first.assign(start=ids + 1, stop=ids + 2, on=1 - first.on, event=1)])
    fit = fit_rows(PH("exponential"), df, "on")

    def total_rate(p):
        return (1 + np.exp(p.on)) / p.lambda_

    assert_allclose(bootstrap_intervals(fit, total_rate, n_resamples=19, rng=0)[["lower", "upper"]], 1, rtol=1e-5)


def test_the_plotted_curve_follows_those_at_risk():
    fit = fit_rows(PH("exponential"), HEART, "transplant")
    rates = HEART.event.groupby(HEART.transplant).sum() / (HEART.stop - HEART.start).groupby(HEART.transplant).sum()
    assert fit.hazard_ratios_["transplant"] == approx(rates[1] / rates[0])
    days = np.arange(0, 1800, 0.5)
    at_risk = (HEART.start.to_numpy() <= days[:, None]) & (days[:, None] < HEART.stop.to_numpy())
    cumulative = np.append(0, np.cumsum(at_risk @ rates[HEART.transplant] / at_risk.sum(axis=1)) / 2)

    ax = lg.plotting.plot_against_kaplan_meier(fit, at_risk_counts=True, horizon=3000)
    steps, (times, survival) = ax.lines[0].get_data(), ax.lines[1].get_data()
    assert times.max() == 1800
    assert_allclose(survival, np.exp(-np.interp(times, np.append(days, 1800), cumulative)), rtol=1e-5)
    last = HEART.groupby("id").last()
    assert_allclose(steps[1], KaplanMeierFitter().fit(last.stop, last.event).predict(steps[0]))
    ax = lg.plotting.plot_against_kaplan_meier(fit, plt.subplots()[1], at_risk_counts=True, horizon=80)
    assert [each.get_text() for each in ax.texts][1:] == [str((last.stop >= each).sum()) for each in ax.get_xticks()]

    points, _ = curves(lg.plotting.plot_residuals, fit, kind="martingale", by="transplant")
    assert (len(points) - 2, points[:-2, 1].sum()) == (len(HEART), approx(0, abs=1e-4))


def test_the_plotted_curve_is_level_while_no_one_is_at_risk():
    df = switching()
    later = df.assign(start=df.start + 30, stop=df.stop + 30, id=df.id + 1000)
    ax = lg.plotting.plot_against_kaplan_meier(fit_rows(PH(), pd.concat([df, later]), "on"))
    before, first, last, after = np.interp([5, 15, 29, 33], *ax.lines[1].get_data())
    assert before > first == last > after


def test_a_covariate_that_changes_is_tested_compared_and_saved(tmp_path):
    null, fit = heart_fit("age + surgery"), heart_fit()
    test = likelihood_ratio_test(null, fit)
    assert (test.method, test.statistic) == ("chi-square", approx(2 * (fit.log_likelihood_ - null.log_likelihood_)))
    # The knots of a column are the same with and without another that changes.
    splines = likelihood_ratio_test(heart_fit("bs(age, df=4)"), heart_fit("bs(age, df=4) + transplant"))
    assert (splines.method, splines.degrees_of_freedom) == ("chi-square", 1)
    assert_allclose(lg.compare({"null": null, "fit": fit}).table.BIC[["null", "fit"]], [null.BIC_, fit.BIC_])
    assert "time scale" in lg.compare(fit, ["gompertz", AFT("weibull")]).table.message["weibull"]

    fit.save(tmp_path / "fit.json")
    loaded = lg.load(tmp_path / "fit.json")
    assert (loaded.id_col, loaded.BIC_, loaded.score(HEART)) == ("id", fit.BIC_, approx(fit.score(HEART)))


def test_lifelines_long_format_goes_in_as_it_is():
    base = whole().assign(treated=False)[["id", "stop", "event", "x", "treated"]].rename(columns={"stop": "time"})
    base.loc[0, ["time", "event"]] = 0.0, False
    changes = pd.DataFrame({"id": base.id[1::2], "time": base.time[1::2].clip(upper=1.0), "treated": True})
    df = add_covariate_to_timeline(to_long_format(base, "time"), changes, "id", "time", "event")
    fit = fit_rows(PH("exponential"), df, None)
    by_hand = df.astype(float).drop(columns="id")
    assert_allclose(fit.params_, fit_rows(PH("exponential"), by_hand, None, id_col=None).params_, rtol=1e-6)
    assert "120 total observations" in repr(fit)

    # Rows of no length hold no time. Their event belongs to the row before, and rounding makes no gap.
    instants = df[df.event.astype(bool)].assign(start=lambda df: df.stop, x=9.0)
    untidy = pd.concat([df.assign(event=False, start=df.start * (1 + 1e-15)), instants, instants.assign(event=False)])
    again = fit_rows(PH("exponential"), untidy, None)
    assert_allclose([*again.params_, again.BIC_], [*fit.params_, fit.BIC_], rtol=1e-9)


def test_a_subject_may_change_its_stratum():
    df = switching()
    fit = fit_rows(PH(), df, "1", strata="on")
    apart = [lg.GompertzFitter().fit(rows.stop, rows.event, entry=rows.start) for _, rows in df.groupby("on")]
    assert approx(4 * np.log(150) - 2 * sum(each.log_likelihood_ for each in apart)) == fit.BIC_
    with pytest.raises(ValueError, match="the stratum changes"):
        fit_rows(AFT(), df, "x", strata="on")


def edited(**values):
    """The second row of the third patient is changed."""
    df = HEART.assign(w=1, centre=HEART.id % 7)
    df.loc[3, list(values)] = list(values.values())
    return df


@pytest.mark.parametrize(
    ("fitter", "df", "options", "message"),
    [
        (PH(), edited(start=0.5), {}, "subject 3 has a row that overlaps another at row 3"),
        (PH(), HEART, {"entry_col": None}, "overlaps.*entry_col"),
        (PH(), edited(id=2, start=6), {}, "subject 2 has an event before its last row at row 1"),
        (PH(), edited(start=16), {}, "no time at risk"),
        (PH(), edited(w=2), {"weights_col": "w"}, "subject 3 has a change in 'w'"),
        (PH(), edited(centre=0), {"cluster_col": "centre"}, "change in 'centre'"),
        (PH(), edited(centre=0), {"frailty_col": "centre"}, "change in 'centre'"),
        (PH(), HEART.assign(id=HEART.id.where(HEART.id > 1)), {}, "'id' has a missing value"),
        (AFT(), HEART, {}, "transplant changes.*time scale"),
        (PH(lg.CureFitter("weibull")), HEART, {}, "who is cured"),
        (PH(), HEART, {"ancillary": {"b_": "transplant"}}, "b_:transplant changes.*whole life"),
    ],
)
def test_what_cannot_be_fitted_is_refused(fitter, df, options, message):
    with pytest.raises(ValueError, match=message):
        fit_rows(fitter, df, "transplant", **options)


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (lambda fit: PH().fit_left_censoring(HEART, "stop", "event", id_col="id"), "left or interval"),
        (lambda fit: lg.goodness_of_fit(fit), "after its event"),
        (lambda fit: bootstrap_intervals(fit, method="parametric"), "after its event"),
        (lambda fit: likelihood_ratio_test(heart_fit("age + surgery"), fit, bootstrap=True), "after its event"),
        (lambda fit: lg.compare([fit], horizon=100), "beyond the follow-up"),
        (lambda fit: lg.plotting.plot_extrapolation(fit, 5000), "beyond the follow-up"),
        (lambda fit: fit.given(HEART), "same 'id' differ"),
    ],
)
def test_what_needs_unknown_covariates_is_refused(analysis, message):
    with pytest.raises(ValueError, match=message):
        analysis(heart_fit())


@pytest.mark.parametrize("role", ["cluster_col", "frailty_col"])
def test_rows_that_chain_without_ids_get_a_warning(role):
    with pytest.warns(StatisticalWarning, match="Pass id_col"):
        fit_rows(PH(), split(whole()), "x", id_col=None, **{role: "group"})
