"""Type II and progressive Type II life tests."""

import numpy as np
import pytest
from scipy import stats

import lifelines_gompertz as lg
from lifelines_gompertz import censoring

from ..support import data

approx = pytest.approx
MCCOOL = np.sort(data("mccool")[0])[:8]
UNIT_EXPONENTIAL = lg.GompertzFitter.distribution(a_=1, b_=0)


def exponential_fitter():
    return lg.GompertzFitter(fixed={"b_": 0})


def test_mccool():
    fit = lg.EGDFitter().fit_type_ii(MCCOOL[::-1], n=10)
    assert (-fit.log_likelihood_, fit.diagnosis_.limit) == (approx(42.254, abs=1e-3), "weibull")
    assert -lg.GompertzFitter().fit_type_ii(MCCOOL, 10).log_likelihood_ == approx(42.741, abs=1e-3)
    assert censoring.type_ii_log_likelihood(fit, MCCOOL, 10) == approx(fit.log_likelihood_)
    whole = censoring.type_ii_log_likelihood(fit, MCCOOL, 10, include_constant=True)
    assert whole - fit.log_likelihood_ == approx(14.411, abs=1e-3)


def test_progressive_type_ii():
    removals = np.array([2, 0, 1, 0, 0, 3, 0, 1])
    fit = exponential_fitter().fit_progressive_type_ii(MCCOOL, removals)
    assert fit.a_ == approx(8 / (MCCOOL @ (removals + 1)))
    whole = censoring.progressive_type_ii_log_likelihood(fit, MCCOOL, removals, include_constant=True)
    assert whole - fit.log_likelihood_ == approx(np.log(15 * 12 * 11 * 9 * 8 * 7 * 3 * 2))


def test_samplers():
    rng = np.random.default_rng(0)
    third = [censoring.sample_type_ii(UNIT_EXPONENTIAL, 10, 3, rng=rng)[-1] for _ in range(1000)]
    assert stats.kstest(UNIT_EXPONENTIAL.cdf(third), stats.beta(3, 8).cdf).pvalue > 0.01
    on_test = [
        censoring.sample_progressive_type_ii(UNIT_EXPONENTIAL, [4, 0, 2], rng=rng) @ [5, 1, 3] for _ in range(1000)
    ]
    assert stats.kstest(on_test, stats.gamma(3).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("fit_type_ii", ([1, 2, 3], 2), "more failures"),
        ("fit_progressive_type_ii", ([1, 2, 3], [0, -1, 0]), "negative"),
        ("fit_progressive_type_ii", ([1, 2, 3], [0, 1]), "same length"),
        ("fit_progressive_type_ii", ([2, 1, 3], [0, 1, 0]), "order"),
    ],
)
def test_bad_life_tests(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(lg.EGDFitter(), method)(*arguments)
