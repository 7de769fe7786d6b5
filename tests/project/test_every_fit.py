"""Every analysis works on every kind of fit, or says why it has no meaning there."""

import pickle
from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, stats

import lifelines_gompertz as lg
from lifelines_gompertz import inference, plotting
from lifelines_gompertz._resampling import schemes

from ..benchmarks.coverage import in_window, with_background
from ..support import covering, trial

PH, approx, DF = lg.ProportionalHazardsFitter, pytest.approx, trial(0, 400)
AGES, PEOPLE = np.arange(0, 12), np.full(12, 3000.0)
DYING = -np.expm1(-0.02 / 0.3 * np.exp(0.3 * AGES) * np.expm1(0.3))


def regression(sample=trial, kind=PH, **options):
    return lambda model, seed=0: kind(model).fit(sample(seed, 400), "time", "event", **{"formula": "arm + x"} | options)


def entering_late(seed, n):
    return trial(seed, n).assign(entry=lambda df: df.arm * 1.0).query("time > entry")


def truncated(seed, _):
    return in_window(seed, 900)


def cure(model, seed=0):
    df = trial(seed, 400, cured=0.3)
    return lg.CureFitter(model).fit(df.time, df.event)


def cure_by_arm(model, seed=0):
    return regression(partial(trial, cured=0.3), ancillary={"cured_fraction_": "arm"})(lg.CureFitter(model), seed)


def poisson(model, seed=0):
    """Deaths at the central rates of the law by which ``binomial`` draws them."""
    alive = stats.gompertz(0.02 / 0.3, scale=1 / 0.3).sf
    lived = np.array([integrate.quad(alive, age, age + 1)[0] for age in AGES])
    deaths = np.random.default_rng(seed).poisson(PEOPLE * alive(AGES) * DYING / lived)
    return model.fit_life_table(AGES, deaths, PEOPLE, widths=1)


def binomial(model, seed=0):
    return model.fit_life_table(AGES, np.random.default_rng(seed).binomial(3000, DYING), at_risk=PEOPLE, widths=1)


#: Each fits a model to a seeded sample, for which the Gompertz model is true.
KINDS = {
    "hazards": regression(),
    "times": regression(kind=lg.AcceleratedFailureTimeFitter),
    "late": regression(entering_late, entry_col="entry"),
    "ancillary": regression(ancillary={"a_": "I(x > 0)"}),
    "strata": regression(formula="x", strata="arm"),
    "clusters": regression(cluster_col="group"),
    "frailty": regression(partial(trial, frailty=0.6), frailty_col="group"),
    "background": regression(with_background, background_col="rate"),
    "truncation": regression(truncated, entry_col="entry", right_truncation_col="latest"),
    "cure": cure,
    "cure_by_arm": cure_by_arm,
    "poisson": poisson,
    "binomial": binomial,
}
WITHOUT_SIMULATION = {"clusters": "depend on each other", "background": "known at each exit alone"}
DEFINED_TESTS = {
    "truncation": ["KS", "AD", "CvM", "AD*", "CvM*"],
    "poisson": ["deviance", "Pearson"],
    "binomial": ["deviance", "Pearson"],
}
every_kind = pytest.mark.parametrize("kind", KINDS)


@cache
def fitted(kind):
    return KINDS[kind](lg.GompertzFitter())


def subject(fit):
    return fit.given(DF.head(3)) if hasattr(fit, "given") else fit


@pytest.mark.slow
@every_kind
def test_three_kinds_of_interval_agree(kind):
    fit = fitted(kind)
    by_delta = inference.delta_intervals(fit).filter(regex=r"^(b_|x$|b_\[0\])", axis=0)
    by_profile = inference.profile_intervals(fit, list(by_delta.index))
    by_resampling = inference.bootstrap_intervals(fit, n_resamples=79, rng=0).loc[by_delta.index]
    for found, allowance in [(by_profile, 0.4), (by_resampling, 1.2)]:
        assert (
            (found[["lower", "upper"]] - by_delta[["lower", "upper"]])
            .abs()
            .max(axis=1)
            .lt(allowance * by_delta.se)
            .all()
        )


@pytest.mark.parametrize("kind", ["hazards", "frailty", "cure_by_arm", "poisson"])
def test_a_profile_ends_where_a_held_fit_meets_the_cut(kind):
    fit = fitted(kind)
    for end in inference.profile_intervals(fit, "b_").iloc[0]:
        held = KINDS[kind](lg.GompertzFitter(fixed={"b_": end}))
        assert 2 * (fit.log_likelihood_ - held.log_likelihood_) == approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@every_kind
def test_a_likelihood_ratio_between_baselines(kind):
    null, fit = KINDS[kind](lg.GompertzFitter(fixed={"b_": 0.25})), fitted(kind)
    if kind == "clusters":
        with pytest.raises(ValueError, match="Wald tests"):
            inference.likelihood_ratio_test(null, fit)
        return
    test, statistic = inference.likelihood_ratio_test(null, fit), 2 * (fit.log_likelihood_ - null.log_likelihood_)
    assert test.p_value == approx(stats.chi2.sf(statistic, 2 if kind == "strata" else 1))


def test_likelihood_ratios_between_formulas():
    def under(formula, baseline="gompertz", df=DF):
        return PH(baseline).fit(df, "time", "event", formula=formula)

    small = under("x")
    for large, freedom in [(under("x + arm"), 1), (under("bs(x, df=4)"), 3), (under("x + arm", "egd", DF[::-1]), 2)]:
        gain = 2 * (large.log_likelihood_ - small.log_likelihood_)
        assert inference.likelihood_ratio_test(small, large).p_value == approx(stats.chi2.sf(gain, freedom))
    with pytest.raises(ValueError, match="not nested"):
        inference.likelihood_ratio_test(small, under("arm + group"))
    simulated = inference.likelihood_ratio_test(small, under("x + group"), bootstrap=True, n_resamples=199, rng=0)
    assert simulated.p_value == approx(stats.chi2.sf(simulated.statistic, 1), abs=0.1)


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - WITHOUT_SIMULATION.keys()))
def test_p_values_are_uniform_under_the_true_model(kind):
    """Resamples unlike the data would make them too small, and resamples that are not refitted too large."""
    n_samples, n_resamples = 16, 4
    fits = (KINDS[kind](lg.GompertzFitter(), seed) for seed in range(n_samples))
    rng = np.random.default_rng(n_samples)
    tables = [lg.goodness_of_fit(fit, n_resamples, rng) for fit in fits]
    defined = DEFINED_TESTS.get(kind, ["KS", "AD", "CvM"])
    for table in tables:
        assert list(table.p.dropna().index) == defined
        assert not table.n_failed.any()
    # The data's statistic is as likely to take any rank among those of the resamples.
    rank = stats.randint(1, n_resamples + 2)
    mean_ranks = (n_resamples + 1) * np.mean([table.p[defined] for table in tables], axis=0)
    assert_allclose(mean_ranks, rank.mean(), atol=3 * rank.std() / np.sqrt(n_samples))


@pytest.mark.parametrize("kind", WITHOUT_SIMULATION)
def test_data_that_cannot_be_simulated_have_no_tests_of_fit(kind):
    with pytest.raises(ValueError, match=WITHOUT_SIMULATION[kind]):
        lg.goodness_of_fit(fitted(kind))


@pytest.mark.parametrize("kind", ["hazards", "poisson"])
def test_a_wrong_model_fails_them(kind):
    assert lg.goodness_of_fit(KINDS[kind](lg.get_fitter("log_normal")()), 39, rng=0).p.max() == 1 / 40


def test_resamples_respect_late_entry():
    scheme = schemes.parametric(fitted("late")._solution)
    for rows in scheme.draw(5, np.random.default_rng(0)):
        assert_allclose(rows.entry, scheme.problem.design.matrix[:, 0])
        assert (rows.lower > rows.entry).all()


@pytest.mark.parametrize(("kind", "rival"), covering(KINDS, ["gamma_gompertz", "weibull", "weibull"]))
def test_compare_restates_the_fit(kind, rival):
    fit, other = fitted(kind), KINDS[kind](lg.get_fitter(rival)())
    models = [lg.CureFitter(name) if "cure" in kind else name for name in ("gompertz", rival)]
    result = lg.compare(fit, models=dict(zip("ab", models, strict=True)))
    assert result.table.nll[["a", "b"]].tolist() == approx([-fit.log_likelihood_, -other.log_likelihood_], abs=1e-3)
    rows = {"given": DF.head(3)} if hasattr(fit, "given") else {}
    average = result.table.weight[["a", "b"]] @ [subject(each).predict(2) for each in (fit, other)]
    assert result.survival_function_at_times(2, **rows).item() == approx(average, abs=1e-4)


def figures(fit):
    return inference.delta_intervals(subject(fit), lambda model: model.sf([1, 4]))


@every_kind
def test_saving_and_pickling_keep_everything(kind, tmp_path, capsys):
    fit = fitted(kind)
    fit.save(tmp_path / "fit.json")
    for again in (lg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert_frame_equal(again.summary, fit.summary)
        assert_frame_equal(figures(again), figures(fit))
        again.print_summary()
        assert again.diagnosis_ == fit.diagnosis_
    with pytest.raises(ValueError, match="needs the original data"):
        inference.bootstrap_intervals(lg.load(tmp_path / "fit.json"))


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"background", "poisson", "binomial"}))
def test_cox_snell_residuals_follow_the_diagonal(kind):
    residuals, hazards = plotting.plot_cox_snell(fitted(kind)).lines[0].get_data()
    assert_allclose(hazards[residuals < 1], residuals[residuals < 1], atol=0.13)


@pytest.mark.parametrize("kind", ["hazards", "strata", "cure_by_arm"])
def test_a_regression_follows_kaplan_meier_in_each_arm(kind):
    lines = plotting.plot_against_kaplan_meier(fitted(kind), by="arm").lines
    assert [line.get_label() for line in lines[1:4:2]] == ["arm = 0", "arm = 1"]
    for steps, curve in zip(lines[0:4:2], lines[1:4:2], strict=True):
        assert_allclose(np.interp(steps.get_xdata(), *curve.get_data()), steps.get_ydata(), atol=0.07)


def test_the_profile_of_a_coefficient_is_drawn():
    ax = np.ravel(plotting.plot_profile_likelihood(fitted("hazards"), "arm"))[0]
    values, heights = ax.lines[0].get_data()
    assert values[heights.argmax()] == approx(fitted("hazards").params_["beta_", "arm"])
