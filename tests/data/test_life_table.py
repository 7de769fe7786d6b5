"""Deaths and exposures by age band."""

import numpy as np
import pytest
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifelines_gompertz as lg

from ..support import covering

MAKEHAM = {"a_": 2e-5, "b_": 0.1, "c_": 5e-4}
SILER = {"a1_": 0.08, "b1_": 2.5, "c_": 4e-4, "a2_": 2e-5, "b2_": 0.1}


def tabulate(lifetimes, ages):
    edges = np.append(ages, np.inf)
    exposures = [(lifetimes.clip(start, end) - start).sum() for start, end in zip(edges, edges[1:], strict=False)]
    return ages, np.histogram(lifetimes, edges)[0], exposures


@pytest.mark.parametrize(
    ("fitter", "truth", "single_years", "abridged"),
    [
        (lg.GompertzMakehamFitter, MAKEHAM, np.arange(30, 101), np.arange(30, 86, 5)),
        (lg.SilerFitter, SILER, np.arange(121), np.array([0, 1, *range(5, 91, 5)])),
    ],
)
def test_a_large_population_gives_back_its_parameters(fitter, truth, single_years, abridged):
    lifetimes = fitter.distribution(**truth).rvs(400_000, 0)
    for ages in (single_years, abridged):
        fit = fitter().fit_life_table(*tabulate(lifetimes, ages))
        assert fit.diagnosis_.status == "interior"
        assert (np.abs(fit.params_ - list(truth.values())) < 3.5 * fit.summary["se(coef)"]).all()


def test_the_likelihood_is_poisson_with_empty_and_open_bands():
    ages, deaths, exposures = np.array([30, 40, 60, 80]), [0, 7, 30, 22], np.array([900, 1500, 900, 150])
    fit = lg.GompertzFitter().fit_life_table(ages, deaths, exposures)
    peer = stats.gompertz(fit.a_ / fit.b_, scale=1 / fit.b_)
    rates = [
        (peer.sf(a) - peer.sf(b)) / integrate.quad(peer.sf, a, b)[0]
        for a, b in zip(ages, [40, 60, 80, 200], strict=True)
    ]
    assert fit.log_likelihood_ == pytest.approx(stats.poisson.logpmf(deaths, rates * exposures).sum(), abs=1e-7)
    resampled = lg.inference.bootstrap_intervals(fit, n_resamples=399, rng=0).loc["b_", ["lower", "upper"]]
    assert_allclose(resampled, lg.inference.profile_intervals(fit).loc["b_"], rtol=0.12)
    assert lg.plotting.plot_life_table(fit).get_yscale() == "log"


def test_a_closed_last_band_taken_as_open_is_noticed():
    ages = np.arange(60, 90)
    table = ages, 2 * np.exp(0.1 * (ages + 0.5)), np.full(30, 1e5)
    with pytest.warns(StatisticalWarning, match="taken as open"):
        lg.GompertzFitter().fit_life_table(*table)
    assert lg.GompertzFitter().fit_life_table(*table, widths=1).b_ == pytest.approx(0.1, rel=2e-3)


SHORT_TABLES = [
    ([7, 8, 9], [4.4e-4, 4.43e-4, 4.46e-4]),
    ([0, 1, 5, 10], [5e-3, 3e-4, 1e-4, 1e-4]),
    ([30, 35, 40], [1e-3, 1.5e-3, 2e-3]),
]


@pytest.mark.parametrize("model", ["gompertz", "egd", "gompertz_makeham"])
@pytest.mark.parametrize(("table", "unit"), covering(SHORT_TABLES, [1, 365]))
def test_a_table_that_stops_early_is_noticed(model, table, unit):
    ages, rates = unit * np.array(table[0]), np.array(table[1])
    counts = {"deaths": 1e5 * rates, "exposures": np.full(len(ages), 1e5 * unit)}
    for columns in (counts, {"mx": rates / unit}):
        with pytest.warns(StatisticalWarning, match="stop early.*widths"):
            lg.get_fitter(model)().fit_life_table(ages, **columns)


@pytest.mark.parametrize("last", [65, 85, 100])
def test_a_real_open_band_does_not_seem_to_stop_early(last):
    lives, ages = stats.gompertz(3e-4, scale=10), np.arange(40, last + 1)
    edges = np.append(ages, 130)
    exposures = 1e5 * np.array([integrate.quad(lives.sf, *edges[k : k + 2])[0] for k in range(len(ages))])
    deaths = 1e5 * np.diff(lives.cdf(edges))
    for columns in ({"deaths": deaths, "exposures": exposures}, {"mx": deaths / exposures}):
        fit = lg.GompertzFitter().fit_life_table(ages, **columns)
        assert fit.b_ == pytest.approx(0.1, rel=1e-4)
        assert "widths" not in fit.diagnosis_.message


def test_a_constant_rate_and_its_standard_error():
    fit = lg.GompertzFitter(fixed={"b_": 0}).fit_life_table([0, 5, 10], [10, 0, 15], [400, 100, 500], widths=5)
    assert_allclose(fit.summary.loc["a_", ["coef", "se(coef)"]], [25 / 1000, 5 / 1000], rtol=1e-5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (([0, 0], [1, 1], [5, 5]), "repeated age"),
        (([0, 1], [1, 1], [5, 0]), "deaths without exposure at row 1"),
        (([0, 1], [0, 0], [5, 5]), "no deaths"),
        ((["0", "old"], [1, 1], [5, 5]), "'old'"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(ValueError, match=message):
        lg.GompertzFitter().fit_life_table(*table)
