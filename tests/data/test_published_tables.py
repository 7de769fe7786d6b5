"""Life tables as they are printed."""

import numpy as np
import pandas as pd
import pytest
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import stats

import lifelines_gompertz as lg
from lifelines_gompertz import demography

from ..siler_table import AGES, COLUMNS, DX, LABELS, LIVED, LX, SILER
from ..support import maximum

approx = pytest.approx


@pytest.mark.parametrize("name", COLUMNS)
def test_a_published_column_gives_back_its_parameters(name, capsys, tmp_path):
    fit = lg.SilerFitter().fit_life_table(LABELS, **{name: COLUMNS[name]})
    assert fit.params_.to_dict() == approx(SILER, rel=1e-5)
    assert np.isnan([*fit.summary["se(coef)"], fit.AIC_, fit.log_likelihood_]).all()
    fit.save(tmp_path / "fit.json")
    lg.load(tmp_path / "fit.json").print_summary()
    assert "no sample size" in " ".join(capsys.readouterr().out.split())
    for analysis in (lg.inference.delta_intervals, lg.inference.profile_intervals, lg.goodness_of_fit):
        with pytest.raises(ValueError, match="no sample size"):
            analysis(fit)
    assert lg.compare(fit, models=["gompertz", "siler", "gompertz_makeham"]).table.index[0] == "siler"


@pytest.mark.parametrize("people", [1e3, 1e11])
@pytest.mark.parametrize("column", [{"at_risk": LX}, {"exposures": LIVED}], ids=list)
def test_counts_of_any_size_fit_exactly(people, column):
    scaled = {name: values * people / 1e5 for name, values in column.items()}
    fit = lg.SilerFitter().fit_life_table(LABELS, DX * people / 1e5, **scaled)
    assert (fit.params_.to_dict(), fit.diagnosis_.status) == (approx(SILER, rel=1e-4), "interior")


@pytest.mark.parametrize(
    "ages",
    [
        AGES,
        ["<1", *LABELS[1:-1], "90 and over"],
        [label.replace("-", "–") for label in LABELS],
        [f" {label.replace('-', ' to ')} years" for label in LABELS],
        ["0-1", *LABELS[1:]],
        ["<1", *AGES[1:-1], "90+"],
        [*(f"{start}-{end}" for start, end in zip(AGES[:-1], AGES[1:], strict=True)), "90+"],
        pd.Categorical(LABELS),
        pd.IntervalIndex.from_breaks([*AGES, np.inf], closed="left"),
        pd.cut(AGES + 0.5, [*AGES, np.inf], right=False).astype(str),
    ],
)
def test_ages_as_printed_and_in_any_order(ages):
    frame = pd.DataFrame({"age": ages, "mx": COLUMNS["mx"]}).sample(frac=1, random_state=0)
    fit = lg.SilerFitter(fixed={name: SILER[name] for name in ("b1_", "c_", "b2_")})
    assert fit.fit_life_table(frame.age, mx=frame.mx).params_.to_dict() == approx(SILER, rel=1e-5)


def changed(values, row, value):
    return [value if place == row else each for place, each in enumerate(values)]


@pytest.mark.parametrize(
    ("ages", "columns", "message"),
    [
        (changed(LABELS, 19, "Total"), {"mx": COLUMNS["mx"]}, "row 19.*total.*Drop"),
        ([1, 2, 3, 999], {"deaths": [1, 2, 3, 6], "exposures": [9, 9, 9, 27]}, "total of the other rows at row 3"),
        (changed(LABELS, 1, "1-9"), {"mx": COLUMNS["mx"]}, "overlaps the next at row 1"),
        (LABELS * 2, {"qx": [*COLUMNS["qx"]] * 2}, "repeated age.*two sexes"),
        (LABELS, {"lx": changed(LX, 4, 1e5)}, "rise in the number of survivors at row 4"),
        (LABELS, {"qx": 1000 * COLUMNS["qx"]}, "above 1 at row 0.*per 1,000"),
        (LABELS, {"mx": 1000 * COLUMNS["mx"]}, "too high.*per 1,000"),
        (LABELS, {"deaths": changed(DX, 2, 1e6), "at_risk": LX}, "more deaths than people at risk at row 2"),
        (LABELS, COLUMNS, "one kind of input.*qx and lx and mx"),
        (LABELS, {"mx": changed(COLUMNS["mx"], 7, ".")}, r"'\.'.* at row 7"),
    ],
)
def test_errors_name_the_row_and_the_remedy(ages, columns, message):
    with pytest.raises(ValueError, match=message):
        lg.GompertzFitter().fit_life_table(ages, **columns)


OLD, PEOPLE = np.arange(80, 100), np.linspace(9000, 300, 20).round()


def kannisto_dying(log_a, b):
    return 1 - ((1 + np.exp(log_a + b * OLD)) / (1 + np.exp(log_a + b * (OLD + 1)))) ** (1 / b)


def test_the_binomial_likelihood_and_its_residuals():
    deaths = np.random.default_rng(0).binomial(PEOPLE.astype(int), kannisto_dying(-12, 0.12))

    def log_likelihood(p):
        return stats.binom.logpmf(deaths, PEOPLE, kannisto_dying(p[0] - 9 * p[1], p[1] / 10)).sum()

    point, height, covariance = maximum(log_likelihood, [-1, 1])
    fit = lg.KannistoFitter().fit_life_table(OLD, deaths, at_risk=PEOPLE)
    assert (fit.log_likelihood_, fit.b_) == approx((height, point[1] / 10), rel=1e-6)
    assert fit.summary.loc["b_", "se(coef)"] == approx(np.sqrt(covariance[1, 1]) / 10, rel=1e-3)
    dying = kannisto_dying(np.log(fit.a_), fit.b_)
    pearson = (deaths - PEOPLE * dying) / np.sqrt(PEOPLE * dying * (1 - dying))
    assert_allclose(fit.compute_residuals("pearson").pearson, pearson, atol=1e-8)
    saturated = stats.binom.logpmf(deaths, PEOPLE, deaths / PEOPLE).sum()
    assert (fit.deviance_, fit.dispersion_) == approx((2 * (saturated - height), pearson @ pearson / 18))
    assert_allclose(lg.plotting.plot_residuals(fit, kind="pearson").lines[0].get_ydata(), pearson, atol=1e-8)


def test_overdispersion_is_told_and_can_scale_the_errors():
    rng = np.random.default_rng(0)
    deaths = rng.poisson(100 * PEOPLE * 5e-5 * np.exp(0.09 * OLD) * rng.lognormal(0, 0.03, 20))
    with pytest.warns(StatisticalWarning, match="dispersion.*scale_errors=True"):
        fit = lg.GompertzFitter().fit_life_table(OLD, deaths, 100 * PEOPLE, 1)
    scaled = lg.GompertzFitter().fit_life_table(OLD, deaths, 100 * PEOPLE, 1, scale_errors=True)
    errors = scaled.summary["se(coef)"]
    assert_allclose(errors, fit.summary["se(coef)"] * np.sqrt(fit.dispersion_))
    for intervals in (lg.inference.profile_intervals(scaled), lg.inference.bootstrap_intervals(scaled, rng=0)):
        assert intervals.upper["b_"] - intervals.lower["b_"] == approx(2 * 1.96 * errors["b_"], rel=0.1)


def test_a_table_that_stops_early_asks_for_widths():
    ages = np.arange(27, 51)
    with pytest.warns(StatisticalWarning, match="Pass widths"):
        lg.GompertzFitter().fit_life_table(ages, 100 * 5e-5 * np.exp(0.09 * (ages + 0.5)), [100] * 24)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: demography.from_rates(LABELS[:4], 1000 * COLUMNS["mx"][:4]), "mx is 12.* at row 0.*per 1,000"),
        (lambda: demography.from_rates([0, "100+"], [0.01, 0]), "never die"),
        (lambda: demography.from_rates(pd.interval_range(49, 59, freq=5), [0.01, 0.02]), "right=False"),
        (lambda: lg.SilerFitter(fixed={"b1_": 50}).fit_life_table(LABELS, DX, LIVED), "inside that band.*arbitrary"),
    ],
)
def test_doubtful_tables_get_a_warning(call, message):
    with pytest.warns(StatisticalWarning, match=message):
        call()
