"""The search finds the maximum."""

import autograd.numpy as anp
import mpmath as mp
import numpy as np
import pytest
from lifelines.datasets import load_diabetes, load_multicenter_aids_cohort_study
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import stats

import lifelines_gompertz as lg

from ..benchmarks.search import contest, regression
from ..support import PAPER_MODELS, covering, data, exact_log_likelihood, reference, shared_fit

#: Reference points that lie on a spike, which the fit sets aside.
SPIKES = {("beta_gompertz", "meeker_escobar_complete")}
#: Reference points that are only local maxima, and the limit that is higher.
LOCAL = {("power_lomax", "mccool_type2"): "pareto"}


@pytest.mark.parametrize("row", reference("fits"), ids=lambda row: f"{row['model']}-{row['data']}")
def test_reference_fits(row):
    fit = shared_fit(row["model"], row["data"])
    if (row["model"], row["data"]) in SPIKES:
        assert "spike" in fit.diagnosis_.message
    elif (row["model"], row["data"]) in LOCAL:
        assert fit.diagnosis_.limit == LOCAL[row["model"], row["data"]]
        assert -fit.log_likelihood_ < row["nll"]
    elif row["kind"] == "interior":
        assert -fit.log_likelihood_ == pytest.approx(row["nll"], abs=1e-3)
    else:
        assert -fit.log_likelihood_ < row["nll"] + 0.01


def test_pwg_on_glass_fibres_holds_in_high_precision():
    fit = lg.PWGFitter().fit(*data("glass_fibres"))

    def cumulative_hazard(t):
        u = fit.sigma_ * mp.expm1(fit.lambda_ * t**fit.alpha_)
        return u - mp.log1p(u / (1 + mp.mpf(fit.lambda_) * fit.sigma_))

    with mp.workdps(60):
        exact = exact_log_likelihood(cumulative_hazard, *data("glass_fibres"))
    assert fit.diagnosis_.status == "interior"
    assert fit.log_likelihood_ == pytest.approx(float(exact), abs=1e-9)


@pytest.mark.parametrize(("name", "seed"), covering(["gompertz", *PAPER_MODELS] * 2, range(4)))
def test_against_differential_evolution(name, seed):
    assert contest(name, seed, largest=200)["shortfall"] < 1e-3


@pytest.mark.parametrize(
    ("name", "seed", "kind"),
    [("egd", 0, "regression"), ("egg", 1, "regression"), ("siler", 2, "table"), ("gamma_gompertz", 3, "table")],
)
def test_other_kinds_of_data_against_differential_evolution(name, seed, kind):
    assert contest(name, seed, largest=200, kind=kind)["shortfall"] < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seed"),
    [("egd", 7053), ("egd", 9028), ("egg", 9074), ("egg", 1051), ("egwgd", 2004), ("haile_gompertz", 2005)],
)
def test_remote_maxima(name, seed):
    assert contest(name, seed)["shortfall"] < 1e-3


def test_a_strong_time_scale_when_every_row_enters_late():
    assert contest("egd", 63004, kind="regression")["shortfall"] < 1e-3


@pytest.mark.slow
def test_a_spike_on_failures_that_a_time_scale_gathers_is_set_aside():
    """The rival's values lead to a peak on three failures that the coefficients bring within 0.1% of each other."""
    fitting, (_, values) = regression(lg.BetaGompertzFitter, 63002, 2000)
    with pytest.warns(StatisticalWarning, match="spike"):
        fit = fitting(initial_point=values)
    assert fit.diagnosis_.limit == "threshold_gompertz"


def test_gompertz_matches_flexsurv():
    cohort, diabetes = load_multicenter_aids_cohort_study(), load_diabetes()
    fits = [
        lg.GompertzFitter().fit(cohort["T"], cohort["D"], entry=cohort["W"]),
        lg.GompertzFitter().fit_interval_censoring(diabetes["left"], diabetes["right"]),
    ]
    for fit, row in zip(fits, reference("flexsurv")[2:], strict=True):
        assert fit.log_likelihood_ == pytest.approx(row["log_likelihood"], abs=1e-4)
        for name, (value, error) in row["estimate_and_se"].items():
            assert fit.summary.loc[f"{name}_", "coef"] == pytest.approx(value, abs=error / 100)
            assert fit.summary.loc[f"{name}_", "se(coef)"] == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize("b", [1, 2, 5])
def test_a_steep_fixed_shape(aarset, b):
    fit = lg.GompertzFitter(fixed={"b_": b}).fit(aarset)
    assert np.log(fit.a_) == pytest.approx(np.log(b / np.expm1(b * aarset).mean()), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_haile_contains_a_steep_gompertz(seed):
    ages = lg.GompertzFitter.distribution(a_=2e-5, b_=0.11).rvs(150, seed)
    small, large = lg.GompertzFitter().fit(ages), lg.HaileGompertzFitter().fit(ages)
    assert large.log_likelihood_ >= small.log_likelihood_
    assert lg.inference.likelihood_ratio_test(small, large).method == "chi-square"


def test_row_order_and_random_state_play_no_part(aarset):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    shuffled = np.random.default_rng(0).permutation(aarset)
    assert lg.EGGFitter().fit(shuffled).params_.equals(lg.EGGFitter().fit(aarset).params_)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_a_large_sample_solves_the_score_equations_of_its_rows():
    times = stats.gompertz(0.02, scale=10).rvs(50_000, random_state=0)
    fit = lg.GompertzFitter().fit(times)
    growth = np.expm1(fit.b_ * times)
    # The two score equations.
    assert fit.a_ == pytest.approx(fit.b_ / growth.mean(), rel=1e-6)
    assert (times * (growth + 1)).mean() / growth.mean() - 1 / fit.b_ == pytest.approx(times.mean(), rel=1e-7)


def test_a_step_in_the_hazard_of_a_large_sample_is_not_smoothed():
    class TwoRates(lg.LifetimeFitter):
        _fitted_parameter_names = ["early_", "late_"]

        def _cumulative_hazard(self, params, times):
            return params[0] * anp.minimum(times, 1.0) + params[1] * anp.maximum(times - 1.0, 0.0)

    times = TwoRates.distribution(early_=0.2, late_=2.0).rvs(20_000, 0)
    deaths_over_exposure = (times < 1).sum() / times.clip(max=1).sum(), (times > 1).sum() / (times - 1).clip(0).sum()
    assert_allclose(TwoRates().fit(times).params_, deaths_over_exposure, rtol=1e-6)


def test_the_limit_of_a_large_sample_has_the_likelihood_of_its_rows():
    times = stats.gompertz(0.5, loc=1).rvs(20_000, random_state=0)
    fit, lives = lg.KumaraswamyGompertzFitter().fit(times), times - times.min()
    assert fit.diagnosis_.limit == "threshold_gompertz"
    best = stats.gompertz(*stats.gompertz.fit(lives, 0.5, floc=0, scale=1))
    assert fit.log_likelihood_ == pytest.approx(best.logpdf(lives).sum(), abs=1e-3)
