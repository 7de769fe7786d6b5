"""The published figures that reproduce, and our fits against every published estimate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gengamma

import lifelines_gompertz as lg
from examples.papers import PUBLISHED, at_published_estimate, lifetimes
from lifelines_gompertz import entropy, moments, reliability


def pwg(alpha, rate, sigma):
    return lg.PWGFitter.distribution(alpha_=alpha, lambda_=rate, sigma_=sigma)


def as_printed(text):
    return pytest.approx(float(text), abs=0.51 * 10.0 ** -len(text.split(".")[1]))


@pytest.mark.parametrize(
    "row", list(PUBLISHED.dropna(subset="estimates").itertuples()), ids=lambda row: "-".join(row[1:4])
)
def test_our_fit_is_at_least_as_good(row):
    assert -lg.get_fitter(row.model)().fit_type_ii(*lifetimes(row.data)).log_likelihood_ <= at_published_estimate(row)


@pytest.mark.parametrize(
    ("model", "data", "printed"),
    [
        ("egd", "meeker_escobar_complete", "177.16"),
        ("gompertz", "meeker_escobar_complete", "179.50"),
        ("egg", "aarset", "230.541"),
        ("marshall_olkin_gompertz", "aarset", "235.241"),
        ("marshall_olkin_exponential", "aarset", "239.554"),
        ("marshall_olkin_weibull", "aarset", "237.723"),
        ("alpha_power_gompertz", "aarset", "235.299"),
        ("rgo", "drug_mortality", "118.4245"),
    ],
)
def test_likelihoods_that_reproduce(model, data, printed):
    assert -lg.get_fitter(model)().fit(lifetimes(data)[0]).log_likelihood_ == as_printed(printed)


def test_the_egg_analysis(aarset):
    fit = lg.EGGFitter().fit(aarset)
    assert_allclose(fit.params_, [6.1802, 0.1238, 3.1343, 26.4448], atol=1e-4)
    assert_allclose(1.96 * fit.summary["se(coef)"], [26.8396, 0.1065, 2.6856, 70.9442], rtol=1e-4)
    row = lg.compare(aarset, models=["egg"]).table.iloc[0]
    assert row[["AICc", "AD", "CvM"]].tolist() == list(map(as_printed, ["469.972", "1.7134", "0.2451"]))


@pytest.mark.parametrize(
    ("values", "printed"),
    [((1.6, 0.9, 1.4, 0.8), "0.9088 2.2972 9.919 59.8826"), ((0.25, 1.3, 0.08, 7), "1.87395 3.8408 8.2985 18.6451")],
)
def test_egg_moments(values, printed):
    model = lg.EGGFitter.distribution(**dict(zip(["a_", "b_", "theta_", "p_"], values, strict=True)))
    assert [moments.raw_moment(model, order) for order in (1, 2, 3, 4)] == list(map(as_printed, printed.split()))


@pytest.mark.parametrize(
    ("quantity", "values", "printed"),
    [
        (lambda x: pwg(x, 0.8, 0.1).mean(), (1, 1.5, 2, 2.5), "3.44253 2.25674 1.83341 1.62054"),
        (lambda x: pwg(1.5, x, 0.2).var(), (1.2, 2.2, 2.8), "0.135793 0.0680568 0.0515705"),
        (lambda x: entropy.shannon(pwg(2, x, 0.1)), (1, 1.5, 2, 2.5), "-0.0399856 -0.210973 -0.327464 -0.415203"),
        (lambda x: entropy.renyi(pwg(1.5, x, 0.1), 2), (1, 1.5, 2, 2.5), "0.219417 -0.0250912 -0.193677 -0.321513"),
        # Table 4 prints 3.88548, which its definition does not give.
        (lambda x: entropy.mathai_haubold(pwg(1.5, x, 0.1), 1.5), (1,), "0.73221"),
        (lambda x: reliability.mean_residual_life(pwg(0.5, 0.5, 0.5), x), (2, 4, 6), "8.19547 7.49908 6.87677"),
        (lambda x: reliability.mean_inactivity_time(pwg(0.5, 0.5, 0.5), x), (2, 4, 6), "1.12278 2.16213 3.20233"),
    ],
)
def test_pwg_tables(quantity, values, printed):
    assert list(map(quantity, values)) == list(map(as_printed, printed.split()))


def test_pwg_on_growth_hormone_passes_the_power_lindley_limit():
    """The supremum is that of S = (1 + u) exp(-u) with u = k t ** m, a generalized gamma."""
    times = lifetimes("growth_hormone")[0]
    supremum = gengamma.logpdf(times, *gengamma.fit(times, 2, 1.3, fa=2, floc=0, scale=3)).sum()
    fit = lg.PWGFitter().fit(times)
    assert fit.diagnosis_.limit == "power_gamma"
    assert -81.1 < fit.log_likelihood_ < supremum < -81
    assert np.isfinite(fit.params_).all()
