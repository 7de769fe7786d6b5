"""Every limit is a model that can be fitted, and a boundary fit leads to it."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2, load_kidney_transplant, load_multicenter_aids_cohort_study, load_rossi
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import lifelines_gompertz as lg
from lifelines_gompertz._registry import _unlisted

from ..support import MODELS, data, exact_log_likelihood

approx, GBSG = pytest.approx, load_gbsg2()
FAMILIES = {name: lg.get_fitter(name)()._family for name in [*MODELS, *_unlisted()]}
EDGES = [(name, limit) for name, family in FAMILIES.items() for limit in family.limits]


def test_every_limit_has_a_model_outside_the_default_set():
    for _, limit in EDGES:
        assert issubclass(lg.get_fitter(limit.name), lg.LifetimeFitter)
    assert not _unlisted().keys() & set(MODELS)


@pytest.mark.slow
@pytest.mark.parametrize("name", _unlisted())
def test_every_limit_has_the_whole_interface(name, tmp_path):
    durations, events = data("drug_mortality")
    fit = lg.get_fitter(name)().fit(durations, events)
    assert fit.log_likelihood_ == approx(fit.distribution_.logpdf(durations).sum(), abs=1e-3)
    assert fit.predict(fit.median_survival_time_) == approx(0.5)
    # Survival may fall steeply anywhere among the data or just after them.
    kinks = [*durations[[0, -1]], getattr(fit, "tau_", 1.0), *np.linspace(0, 1.1 * durations.max(), 40)[1:]]
    if fit.predict(1e3) < 1e-12 and fit.predict(1e100) == 0:
        assert fit.distribution_.mean() == approx(integrate.quad(fit.predict, 0, 1e3, points=kinks, limit=200)[0])
    fit.save(tmp_path / "fit.json")
    assert_allclose(lg.load(tmp_path / "fit.json").confidence_interval_, fit.confidence_interval_)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("source", ["growth_hormone", "gbsg2"])
def test_simplified(name, source):
    fit = lg.get_fitter(name)().fit(*(data(source) if source != "gbsg2" else (GBSG.time, GBSG.cens)))
    simpler = fit.simplified()
    if fit.diagnosis_.status == "interior":
        assert simpler is fit
        return
    assert simpler.log_likelihood_ > fit.log_likelihood_ - 1e-3
    assert simpler.AIC_ < fit.AIC_ - 1.99
    assert set(simpler.diagnosis_.parameters) <= {"tau_"}
    assert type(simpler) is lg.get_fitter(fit.diagnosis_.limit)


def test_the_warning_names_the_call_and_a_regression_simplifies():
    def fitted(baseline):
        return lg.ProportionalHazardsFitter(baseline).fit(GBSG, "time", "cens", formula="horTh + pnodes")

    with pytest.warns(StatisticalWarning, match=r"simplified\(\)"):
        fit = fitted("egd")
    assert_allclose(fit.simplified().summary, fitted("weibull").summary)
    assert fit.diagnosis_.limit == "weibull"


def test_a_limit_that_a_slide_reaches_has_its_model():
    cohort = load_multicenter_aids_cohort_study()
    fit = lg.EGGFitter().fit(cohort["T"], cohort.D, entry=cohort.W)
    simpler = fit.simplified()
    assert (fit.diagnosis_.limit, simpler.diagnosis_.status) == ("gamma_gompertz_odds", "interior")
    assert simpler.log_likelihood_ == approx(fit.log_likelihood_, abs=1e-4)


def test_rows_at_one_limit_count_once():
    table = lg.compare(*data("growth_hormone"), ["weibull", "egd", "gompertz_lomax", "gompertz"]).table
    assert table.same_as[["egd", "gompertz_lomax"]].tolist() == ["weibull"] * 2
    assert_allclose(table.weight[["weibull", "gompertz"]], special.softmax(-table.AIC[["weibull", "gompertz"]] / 2))


@pytest.mark.parametrize("unit", [1e-6, 1, 3e7])
def test_a_threshold_in_any_unit(unit):
    times = unit * (10 + np.random.default_rng(2).exponential(size=60))
    fit = lg.GammaGompertzFitter().fit(times)
    assert fit.diagnosis_.limit == "threshold"
    assert fit.log_likelihood_ == approx(stats.expon.logpdf(times, *stats.expon.fit(times)).sum(), abs=1e-3)


def test_a_threshold_that_differs_by_arm():
    rng, arm = np.random.default_rng(0), np.arange(80) % 2
    df = pd.DataFrame({"time": (5 + rng.exponential(size=80)) * (1 + arm), "arm": arm})

    def loss(shift):
        times = df.time * np.exp(-shift * arm)
        return shift * arm.sum() - stats.expon.logpdf(times, *stats.expon.fit(times)).sum()

    fit = lg.AcceleratedFailureTimeFitter("gamma_gompertz").fit(df, "time")
    best = optimize.minimize_scalar(loss, bounds=(0, 2), options={"xatol": 1e-10})
    assert (fit.diagnosis_.limit, fit.log_likelihood_) == ("threshold", approx(-best.fun, abs=1e-3))


@pytest.mark.parametrize("seed", range(4))
def test_a_step_in_the_hazard_is_put_at_the_best_failure(seed):
    times = np.sort(np.random.default_rng(seed).weibull(1.3, 400))
    before = np.arange(397)
    lived_after = np.maximum(times[:, None] - times[before], 0).sum(axis=0)
    early, late = before / (times.sum() - lived_after), (400 - before) / lived_after
    heights = special.xlogy(before, early) + special.xlogy(400 - before, late) - 400
    assert lg.get_fitter("threshold_makeham")().fit(times).log_likelihood_ == approx(heights[late > early].max())


@pytest.mark.parametrize("spread", [1e-3, 1e-4, 1e-5])
def test_a_gompertz_on_very_tight_data(spread):
    """So far from zero, it is the Gumbel distribution of minima."""
    times = 100 * np.exp(spread * np.random.default_rng(0).normal(size=200))
    peer, fit = stats.gumbel_l(*stats.gumbel_l.fit(times - 100)), lg.GompertzFitter().fit(times)
    assert fit.log_likelihood_ == approx(peer.logpdf(times - 100).sum(), abs=1e-3)
    assert_allclose(fit.distribution_.sf(times), peer.sf(times - 100), atol=1e-4)


def test_egwgd_on_aarset_stops_where_its_ridge_turns(aarset):
    fit = lg.EGWGDFitter().fit(aarset)
    assert (fit.diagnosis_.status, fit.d_) == ("boundary", approx(42.5, abs=0.1))
    assert -fit.log_likelihood_ == approx(202.734, abs=1e-3)
    assert "sharp peak: 20%" in fit.diagnosis_.message


def test_the_beta_gompertz_reference_point_lies_on_a_spike():
    """From that point the likelihood rises without a dip, by a narrowing peak on the eight lifetimes of 300."""
    times, events = data("meeker_escobar_complete")

    def exact(a, b, alpha, beta):
        def cumulative_hazard(t):
            return -mp.log1p(-mp.betainc(alpha, beta, 0, -mp.expm1(-a / b * mp.expm1(b * t)), regularized=True))

        with mp.workdps(50):
            return float(exact_log_likelihood(cumulative_hazard, times, events))

    ridge = [lg.BetaGompertzFitter(fixed={"b_": b}).fit(times) for b in (0.04, 0.055239, 0.07, 0.1, 0.3, 1.0)]
    heights = [exact(*fit.params_) for fit in ridge]
    assert heights[0] < exact(3.4707e-8, 0.055239, 0.10916, 0.14599) <= heights[1]
    assert (np.diff(heights) > 0.3).all()
    assert ridge[-1].distribution_.sf(295) - ridge[-1].distribution_.sf(305) > 0.25


def test_a_profile_interval_covers_every_stretch():
    fit = lg.PWGFitter().fit(*data("growth_hormone"))
    with pytest.warns(StatisticalWarning, match="2 separate stretches"):
        table = lg.inference.profile_intervals(fit, "alpha_")
    (first, gap_start), (gap_end, last) = table.attrs["stretches"]["alpha_"]
    assert first == 0 < gap_start < gap_end < 1.45 < last == table.upper.item()
    for end in (gap_start, gap_end, last):
        held = lg.PWGFitter(fixed={"alpha_": end}).fit(*data("growth_hormone"))
        assert 2 * (fit.log_likelihood_ - held.log_likelihood_) == approx(stats.chi2.ppf(0.95, 1), abs=1e-2)


def test_lifetimes_that_end():
    model, peer = lg.get_fitter("power_function").distribution(k_=2, tau_=10), stats.powerlaw(2, scale=10)
    assert (*model.support(), model.ppf(1), model.mean(), model.var()) == approx((0, 10, 10, *peer.stats()))
    df = pd.DataFrame({"time": peer.rvs(60, 0), "arm": np.arange(60) % 2})
    for kind in (lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter):
        assert kind("power_function").fit(df, "time").given(df).mean() == approx(df.time.mean(), rel=0.05)


def test_the_limit_of_a_threshold_model_still_counts_its_threshold():
    times = 10 + np.random.default_rng(2).exponential(size=60)
    simpler = lg.CureFitter("threshold").fit(times).simplified()
    assert (type(simpler), simpler.fixed) == (lg.get_fitter("threshold"), {})
    assert approx(4 - 2 * stats.expon.logpdf(times, *stats.expon.fit(times)).sum()) == simpler.AIC_


@pytest.mark.slow
def test_strata_under_accelerated_time_near_a_threshold():
    rng = np.random.default_rng(0)
    df = pd.DataFrame({"time": 5 + rng.exponential(size=40), "arm": np.arange(40) % 2, "site": np.arange(40) // 20})
    fit = lg.AcceleratedFailureTimeFitter("gamma_gompertz").fit(df, "time", strata="site", fit_options={"maxiter": 20})
    assert fit.params_["beta_", "arm"] == approx(0, abs=0.05)
    with pytest.raises(ValueError, match="move the threshold"):
        lg.AcceleratedFailureTimeFitter("threshold").fit(df, "time", strata="site")


@pytest.mark.parametrize("unit", [1, 86_400])
def test_a_slide_that_stalls_in_a_curved_valley_is_no_regular_maximum(unit):
    df = load_kidney_transplant()
    fit = lg.MarshallOlkinGLEFitter().fit(df.time * unit, df.death)
    assert (fit.diagnosis_.status, fit.diagnosis_.limit) == ("boundary", "quadratic_log_logistic")
    assert fit.simplified().log_likelihood_ == approx(fit.log_likelihood_, abs=1e-4)


def test_a_faint_maximum_beside_a_limit_is_still_one():
    df = load_rossi()
    fit, limit = (lg.get_fitter(name)().fit(df.week, df.arrest) for name in ("pwg", "power_gamma"))
    assert fit.diagnosis_.status == "interior"
    assert 1e-4 < fit.log_likelihood_ - limit.log_likelihood_ < 1e-3
