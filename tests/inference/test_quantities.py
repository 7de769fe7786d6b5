"""Profile intervals of any quantity, and delta intervals at a boundary, against likelihoods that are written out."""

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_leukemia
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import lifelines_gompertz as lg
from lifelines_gompertz import inference

from ..benchmarks import small_samples
from ..support import data, trial

approx = pytest.approx
MCCOOL = np.sort(data("mccool")[0])[:8]
CUT = stats.chi2.ppf(0.95, 1) / 2
PH = lg.ProportionalHazardsFitter


def highest(log_likelihood, *starts):
    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 4000}
    with np.errstate(all="ignore"):
        return max(
            -optimize.minimize(lambda x: -log_likelihood(*x), each, method="Nelder-Mead", options=options).fun
            for each in starts
        )


@pytest.mark.parametrize("unit", [1, 3.6e6])
def test_a_weibull_quantile(unit):
    fit = lg.get_fitter("weibull")().fit_type_ii(MCCOOL * unit, 10)
    for limit in inference.profile_intervals(fit, {"B10": lambda d: d.ppf(0.1)}).loc["B10", ["lower", "upper"]]:

        def log_likelihood(shape, limit=limit):
            law = stats.weibull_min(shape, scale=limit / (-np.log(0.9)) ** (1 / shape))
            return law.logpdf(MCCOOL * unit).sum() + 2 * law.logsf(MCCOOL[-1] * unit)

        assert fit.log_likelihood_ - highest(log_likelihood, [5.0]) == approx(CUT, abs=1e-3)


@pytest.mark.parametrize("seed", [0, 2, 5003, 5008])
def test_extrapolated_survival_with_a_cure_that_may_be_none(seed):
    fit, quantity, _ = small_samples.cure(seed)
    assert fit.diagnosis_.status == ("boundary" if seed == 0 else "interior")
    times, failed = fit.durations, fit.event_observed == 1
    for limit in inference.profile_intervals(fit, quantity).iloc[0][["lower", "upper"]]:

        def log_likelihood(share, shape, limit=limit):
            cured = limit * np.sin(share) ** 2
            law = stats.weibull_min(shape, scale=3.6 / (-np.log((limit - cured) / (1 - cured))) ** (1 / shape))
            return (
                np.log((1 - cured) * law.pdf(times[failed])).sum()
                + np.log(cured + (1 - cured) * law.sf(1.8)) * (~failed).sum()
            )

        assert fit.log_likelihood_ - highest(log_likelihood, [0.1, 1.5], [1.4, 1.5]) == approx(CUT, abs=3e-3)


@pytest.mark.parametrize("options", [{}, {"strata": "site"}, {"frailty_col": "group"}, {"cluster_col": "group"}])
def test_a_difference_between_arms_that_is_a_coefficient(options):
    df = trial(0, 90, frailty=1.0).assign(site=lambda df: df.group % 3)
    fit = PH().fit(df, "time", "event", formula="arm + x", **options)
    arms = [fit.given(pd.Series({"arm": arm, "x": 1.0, "site": 2})) for arm in (1, 0)]
    table = inference.profile_intervals(arms, lambda a, b: np.log(a.hazard(0) / b.hazard(0)))
    assert_allclose(table[["lower", "upper"]], inference.profile_intervals(fit, "arm"), atol=5e-4)


def test_a_ratio_of_two_independent_fits(aarset):
    fits = [lg.GompertzFitter(fixed={"b_": 0}).fit(each) for each in (aarset, MCCOOL)]
    for ratio in inference.profile_intervals(fits, quantity=lambda a, b: a.median() / b.median()).iloc[0, 1:]:
        rate = 58 / (aarset.sum() + ratio * MCCOOL.sum())
        height = 58 * np.log(rate) + 8 * np.log(ratio) - 58
        assert sum(each.log_likelihood_ for each in fits) - height == approx(CUT, abs=1e-3)


def test_a_side_that_never_closes_is_the_end_of_the_range():
    fit = lg.GompertzFitter().fit([1, 2, 3, 5, *[9] * 6], [1] * 4 + [0] * 6)
    assert inference.profile_intervals(fit, lambda d: d.ppf(0.3)).upper.item() == np.inf
    fit = small_samples.cure(0)[0]
    table = inference.profile_intervals(fit, lambda d: d.cured_fraction_)
    assert_allclose(table[["lower", "upper"]], inference.profile_intervals(fit, "cured_fraction_"), rtol=1e-3)
    assert table.lower.item() == 0


@pytest.mark.parametrize("intervals", [inference.profile_intervals, inference.bootstrap_intervals])
def test_bad_quantities(intervals):
    fit = small_samples.cure(2)[0]
    with pytest.raises(ValueError, match="'life' is not finite"):
        intervals(fit, {"life": lambda d: d.mean()})
    with pytest.raises(ValueError, match="does not depend on the parameters"):
        intervals(fit, lambda d: d.sf(0))


def test_an_entry_that_cannot_vary_is_its_own_interval(aarset):
    table = inference.profile_intervals(lg.GompertzFitter().fit(aarset), lambda d: d.sf([0, 20]))
    assert table.iloc[0].tolist() == [1, 1, 1] and table.lower.iloc[1] < table.estimate.iloc[1] < table.upper.iloc[1]


def test_a_search_that_fails_says_so(aarset):
    fit = lg.GompertzFitter().fit(aarset)
    with pytest.warns(match="search for a limit of quantity failed"):
        table = inference.profile_intervals(fit, lambda d: d.b_ if d.b_ < 1.2 * fit.b_ else np.nan)
    assert np.isnan(table.upper.item())
    assert table.lower.item() == approx(inference.profile_intervals(fit, "b_").lower.item(), rel=1e-3)


def test_a_quantity_is_the_same_at_many_points_as_at_each(aarset):
    fit = lg.GompertzFitter().fit(aarset)
    quick, slow = (inference.profile_intervals(fit, each) for each in (lambda d: d.sf(30), lambda d: float(d.sf(30))))
    assert_allclose(quick, slow, rtol=1e-4)
    # On many points at once this would take the least of them all.
    assert_allclose(inference.profile_intervals(fit, lambda d: np.min(d.sf([10, 30]))), slow, rtol=1e-4)


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.3])
def test_at_a_boundary_the_delta_method_is_near_the_profile(alpha):
    fit, quantity, _ = small_samples.cure(0)
    profile = inference.profile_intervals(fit, quantity, alpha=alpha)
    assert inference.delta_intervals(fit, quantity, alpha=alpha).upper.item() == approx(profile.upper.item(), rel=0.15)
    assert inference.delta_intervals(fit.simplified(), quantity, alpha=alpha).upper.item() < profile.upper.item() / 3


def test_bands_at_a_boundary_hold_the_truth_and_are_saved(tmp_path):
    fit, quantity, truth = small_samples.cure(0)
    fit.timeline = np.array([0, 1, 3.6, np.inf])
    band = fit.confidence_interval_survival_function_
    assert band.iloc[2, 0] < truth < band.iloc[2, 1] and band.iloc[3, 1] > 0.05
    fit.save(tmp_path / "fit.json")
    loaded = lg.load(tmp_path / "fit.json")
    assert_frame_equal(loaded.confidence_interval_survival_function_, band)
    assert_frame_equal(inference.delta_intervals(loaded, quantity), inference.delta_intervals(fit, quantity))
    rmst = lg.compare(fit, models=[lg.CureFitter("weibull")], horizon=30).table.iloc[0]
    assert rmst.rmst_upper > 0.05 * 30 + 0.95 * stats.weibull_min(1.5).mean()


def test_a_stratum_at_a_boundary_has_the_band_of_its_own_fit():
    fits = [small_samples.cure(seed)[0] for seed in (0, 2)]
    df = pd.concat(
        [pd.DataFrame({"t": each.durations, "e": each.event_observed, "s": s}) for s, each in enumerate(fits)]
    )
    joint = PH(lg.CureFitter("weibull")).fit(df, "t", "e", strata="s")
    for s, fit in enumerate(fits):
        tables = [
            inference.delta_intervals(each, lambda d: d.sf(4)) for each in (fit, joint.given(pd.Series({"s": s})))
        ]
        assert_allclose(*tables, rtol=0.02)


def test_with_few_failures_the_delta_table_points_elsewhere(aarset):
    few = inference.delta_intervals(lg.GompertzFitter().fit_type_ii(MCCOOL, 10))
    assert "only 8 failures" in repr(few) and "profile_intervals or bootstrap_intervals" in few.attrs["note"]
    assert not inference.delta_intervals(lg.GompertzFitter().fit(aarset)).attrs


def gompertz_region(times, events):
    """The points of a fine grid of (a, b) that lie within the 95% likelihood contour."""
    a, b = np.meshgrid(np.exp(np.linspace(-9, 1, 500)), np.linspace(-1, 0.4, 700))
    heights = sum(seen * (np.log(a) + b * t) - a / b * np.expm1(b * t) for t, seen in zip(times, events, strict=True))
    is_inside = heights > heights.max() - CUT
    return a[is_inside], b[is_inside]


def test_a_survival_that_is_remote_or_zero_at_the_fit_has_its_upper_limit():
    sample = [3, 5, 9, 12, 14, 20, 21, 25], [1, 1, 1, 0, 1, 0, 1, 0]
    fit, (a, b) = lg.GompertzFitter().fit(*sample), gompertz_region(*sample)
    table = inference.profile_intervals(fit, lambda d: d.sf([150, 400]))
    assert table.estimate.iloc[0] < 1e-100
    assert table.estimate.iloc[1] == 0
    assert_allclose(table.upper, [np.exp(-a / b * np.expm1(b * t)).max() for t in (150, 400)], rtol=0.01)
    cured = inference.profile_intervals(fit, lg.reliability.cure_fraction)
    assert cured.upper.item() == approx(np.exp(a / b)[b < 0].max(), rel=0.01)


def test_an_infinite_median_in_an_array_has_a_finite_lower_limit():
    sample = [1, 2, 2.5, 4, 7] + [20] * 6, [1] * 5 + [0] * 6
    fit, (a, b) = lg.GompertzFitter().fit(*sample), gompertz_region(*sample)
    reaches_half = b * np.log(2) / a > -1
    shortest = (np.log1p((b * np.log(2) / a)[reaches_half]) / b[reaches_half]).min()
    median = inference.profile_intervals(fit, lambda d: d.ppf([0.1, 0.5])).iloc[1]
    assert median.tolist() == approx([np.inf, shortest, np.inf], rel=0.01)
    with pytest.warns(Warning, match="percentiles stand in"):
        table = inference.bootstrap_intervals(fit, lambda d: d.ppf([0.1, 0.5]), n_resamples=60, rng=0)
    assert table.lower.iloc[1] < 20


def test_a_quantity_that_moves_in_steps_gets_percentiles_and_no_guess():
    fit = lg.GompertzFitter().fit(data("aarset")[0])
    whole_median = {"median": lambda d: np.round(d.median())}
    with pytest.warns(Warning, match="percentiles stand in"):
        row = inference.bootstrap_intervals(fit, whole_median, n_resamples=40, rng=0).iloc[0]
    assert row.lower < row.estimate < row.upper
    with pytest.warns(Warning, match="that limit is NaN"):
        assert inference.profile_intervals(fit, whole_median)[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize("returned", [None, {"a": 1}, "long"])
def test_a_quantity_must_return_numbers(aarset, returned):
    with pytest.raises(TypeError, match="'life' must return a number"):
        inference.delta_intervals(lg.GompertzFitter().fit(aarset), {"life": lambda d: returned})


def test_several_quantities_need_names_of_any_type(aarset):
    fit = lg.GompertzFitter().fit(aarset)
    with pytest.raises(TypeError, match="as a mapping"):
        inference.profile_intervals(fit, [lambda d: d.sf(10), lambda d: d.sf(20)])
    with pytest.warns(match="limit of 10 failed.*too few"):
        inference.bootstrap_intervals(fit, {10: lambda d: d.sf(10)}, n_resamples=5, rng=0)


def test_a_difference_in_late_survival_may_change_its_sign():
    arm = np.arange(60) % 2
    times = np.random.default_rng(3).weibull(1.5, 60) * 10 * np.exp(0.3 * arm)
    df = pd.DataFrame({"T": np.minimum(times, 20), "E": times < 20, "arm": arm, "site": np.arange(60) // 4})
    fit = PH("egd").fit(df, "T", "E", formula="arm", cluster_col="site")
    arms = [fit.given(df.iloc[[row]]) for row in (0, 1)]
    row = inference.delta_intervals(arms, lambda control, treated: treated.sf(25) - control.sf(25)).iloc[0]
    assert row.lower == approx(row.estimate - stats.norm.ppf(0.975) * row.se)
    assert row.lower < 0


def test_predictions_from_two_copies_of_a_regression_get_a_warning(aarset):
    df = pd.DataFrame({"T": aarset, "arm": np.arange(len(aarset)) % 2})
    arms = [PH("gompertz").fit(df, "T").given(df.iloc[[row]]) for row in (0, 1)]
    with pytest.warns(match="separate copies of one regression"):
        inference.delta_intervals(arms, lambda one, other: one.median() - other.median())


def test_scaled_errors_at_a_boundary_only_widen_the_cut():
    table = np.arange(40, 95, 5), [7, 16, 27, 26, 71, 79, 111, 207, 344, 463, 669], np.full(11, 4000)
    plain, scaled = (lg.GompertzMakehamFitter().fit_life_table(*table, widths=5, scale_errors=x) for x in (False, True))
    assert scaled.diagnosis_.status == "boundary"
    stretch = scaled.summary.loc["b_", "se(coef)"] / plain.summary.loc["b_", "se(coef)"]
    quantities = {"hazard": lambda d: d.hazard(40), "constant": lambda d: d.c_}
    wider = inference.profile_intervals(plain, quantities, alpha=stats.chi2.sf(2 * CUT * stretch**2, 1))
    assert_allclose(inference.profile_intervals(scaled, quantities), wider, rtol=1e-3)
    assert inference.profile_intervals(scaled, "c_").upper.item() == approx(wider.upper["constant"], rel=1e-3)


@pytest.mark.slow
def test_beside_a_threshold_limit_the_delta_method_is_near_the_profile():
    times = np.random.default_rng(11).weibull(1.6, 40) * 10
    fit = lg.GammaGompertzFitter().fit(np.minimum(times, 18), times < 18)
    delta, profile = (
        each(fit, lambda d: d.ppf(0.1)) for each in (inference.delta_intervals, inference.profile_intervals)
    )
    assert_allclose(delta[["lower", "upper"]], profile[["lower", "upper"]], rtol=0.1)


@pytest.mark.parametrize("seed", [5002, 5014])
def test_a_limit_is_found_where_the_way_to_it_leads_along_a_plateau(seed):
    fit, quantity, _ = small_samples.DESIGNS["egd-20"](seed)
    limit = inference.profile_intervals(fit, quantity).lower.item()

    def log_likelihood(log_c, log_theta):
        c, theta, times = np.exp(log_c), np.exp(log_theta), fit.durations
        log_growth = c * (times - limit) + np.log(np.expm1(-c * times) / np.expm1(-c * limit))
        log_cumulative = np.log(-np.log(0.9)) + theta * log_growth
        log_hazard = log_cumulative + np.log(theta * c / -np.expm1(-c * times))
        return fit.weights @ (fit.event_observed * log_hazard - np.exp(log_cumulative))

    assert fit.log_likelihood_ - highest(log_likelihood, [0, 0], [2, -2], [6, -6]) == approx(CUT, abs=0.01)


def exponential_rate_limits(failures, exposure):
    """The ends of a constant hazard's 95% profile interval."""

    def excess(ratio):
        return 2 * failures * (ratio - 1 - np.log(ratio)) - stats.chi2.ppf(0.95, 1)

    return np.array([optimize.brentq(excess, 0.01, 1), optimize.brentq(excess, 1, 100)]) * failures / exposure


@pytest.mark.filterwarnings("ignore:.*threshold limit")
def test_a_profile_beside_a_threshold_limit_holds_that_of_the_limit():
    data = load_leukemia()
    fit = lg.GammaGompertzFitter().fit(data.t, data.status)
    found = inference.profile_intervals(fit, {"S": lambda model: model.sf(25)}).loc["S"]
    rates = exponential_rate_limits(data.status.sum(), (data.t - 1).sum())
    assert [found.upper, found.lower] == pytest.approx(np.exp(-24 * rates), rel=1e-3)


def test_a_profile_ends_where_the_mean_leaps_to_infinity():
    """With a negative b the mean is infinite, so here its least value is that of an exponential."""
    lifetimes = lg.GompertzFitter.distribution(a_=0.05, b_=0.01).rvs(15, np.random.default_rng(3))
    fit = lg.GompertzFitter().fit(lifetimes)
    found = inference.profile_intervals(fit, {"mean": lambda model: model.mean()}).loc["mean"]

    def excess(mean):
        return 2 * (fit.log_likelihood_ + 15 * np.log(mean) + lifetimes.sum() / mean) - stats.chi2.ppf(0.95, 1)

    assert [found.lower, found.upper] == pytest.approx([optimize.brentq(excess, 1, lifetimes.mean()), np.inf], rel=1e-3)


class Redundant(lg.LifetimeFitter):
    _fitted_parameter_names = ["a_", "b_", "k_"]

    def _cumulative_hazard(self, params, t):
        a, b, k = params
        return a * b * t**k


@pytest.mark.filterwarnings("ignore:.*flat along a ridge")
def test_only_what_a_ridge_leaves_open_has_a_wide_interval():
    durations = lg.datasets.load_aarset().duration
    fit, survival = Redundant().fit(durations), {"S": lambda model: model.sf(40)}
    found = inference.delta_intervals(fit, survival | {"a": lambda model: model.a_})
    weibull = inference.delta_intervals(lg.get_fitter("weibull")().fit(durations), survival)
    assert found.upper["a"] > 1e6 * found.lower["a"]
    assert_allclose(found.loc["S"], weibull.loc["S"], rtol=1e-3)


@pytest.mark.filterwarnings("ignore:.*flat along a ridge")
def test_each_stratum_follows_its_own_ridge():
    rows = np.arange(50)
    data = lg.datasets.load_aarset()[["duration"]].assign(x=rows % 3, stratum=rows % 2)
    fit = lg.ProportionalHazardsFitter(Redundant).fit(data, "duration", strata="stratum")
    found = inference.delta_intervals(fit.given(data.head(1)), {"a": lambda model: model.a_})
    assert found.upper["a"] > 1e6 * found.lower["a"]
