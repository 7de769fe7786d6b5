"""A model's life table, and the demographer's summaries."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import lifelines_gompertz as lg
from lifelines_gompertz import demography

from ..siler_table import AGES, COLUMNS, DX, LABELS, LIVED, LX, SILER

approx = pytest.approx


def test_the_life_table_of_a_model():
    table, remaining = demography.life_table(lg.SilerFitter.distribution(**SILER), LABELS), LIVED[::-1].cumsum()[::-1]
    expected = [COLUMNS["mx"], COLUMNS["qx"], LX, DX, LIVED, remaining, remaining / LX]
    assert list(table) == ["mx", "qx", "lx", "dx", "Lx", "Tx", "ex"]
    assert_allclose(table.T, expected, rtol=1e-7)


def test_published_rates_are_a_distribution():
    rates = COLUMNS["mx"]
    population, widths = demography.from_rates(LABELS, rates), np.diff(AGES, append=np.inf)
    alive = np.exp(-np.append(0, np.cumsum(rates[:-1] * widths[:-1])))
    assert population.mean() == approx((alive * -np.expm1(-rates * widths) / rates).sum())
    assert_allclose(demography.life_table(population, AGES).mx, rates)


def test_summaries_of_the_gompertz_law_have_closed_forms():
    a, b = 4e-5, 0.1
    model, expectation = lg.GompertzFitter.distribution(a_=a, b_=b), np.exp(a / b) * special.exp1(a / b) / b
    disparity = (1 - a * expectation) / b
    assert (demography.doubling_time(model), demography.modal_age(model)) == approx((np.log(2) / b, np.log(b / a) / b))
    assert (demography.life_disparity(model), demography.keyfitz_entropy(model)) == approx(
        (disparity, disparity / expectation)
    )


@pytest.fixture(scope="module")
def fit():
    return lg.SilerFitter().fit_life_table(LABELS, DX, LIVED)


@pytest.mark.parametrize("name", ["doubling_time", "modal_age", "life_disparity", "keyfitz_entropy"])
def test_each_summary_has_an_interval(fit, name):
    summary = getattr(demography, name)
    draws = lg.inference.sample_parameters(fit, 60, rng=0).to_dict("records")
    spread = np.std([summary(lg.SilerFitter.distribution(**draw)) for draw in draws])
    assert lg.inference.delta_intervals(fit, summary).se.item() == approx(spread, rel=0.25)


def test_rates_with_a_gap_are_refused():
    with pytest.raises(ValueError, match="gap after it at row 0"):
        demography.from_rates(["0-4", "60-64", "65+"], [0.001, 0.01, 0.2])


def test_summaries_at_several_ages():
    constant = lg.GompertzFitter.distribution(a_=0.1, b_=0)
    assert_allclose(demography.life_disparity(constant, [0, 30]), 10)
    assert_allclose(demography.keyfitz_entropy(constant, [0, 30]), 1)
    assert_allclose(demography.doubling_time(lg.GompertzFitter.distribution(a_=1e-4, b_=0.1), [60, 70]), np.log(1024))
