"""What a fit at an edge prints and warns of."""

import re

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter
from lifelines.exceptions import StatisticalWarning
from scipy import stats

import lifelines_gompertz as lg

from ..support import ROOT, data

GROWTH = data("growth_hormone")[0]
LEVELS = (np.arange(60) + 0.5) / 60


def printed(fit, capsys, style="ascii"):
    fit.print_summary(style=style, decimals=3)
    return capsys.readouterr().out


def row(text, name):
    """The cells of the first row with this name."""
    return re.search(rf"{re.escape(name)}  +(.*)", text)[1].split()


@pytest.mark.parametrize("style", ["ascii", "html", "latex"])
def test_every_style_shows_the_limit_and_no_absurd_figure(style, capsys, tmp_path):
    fit, weibull = lg.EGDFitter().fit(GROWTH), WeibullFitter().fit(GROWTH)
    text = printed(fit, capsys, style)
    assert not re.search(r"\bnan\b|e[+-]\d\d", text, re.IGNORECASE)
    below = text.partition("Limiting model: Weibull")[2]
    assert all(f"{figure:.3f}" in below for figure in weibull.summary[["coef", "se(coef)"]].to_numpy().ravel())
    assert (fit.summary.dtypes == "float64").all()
    for name in ("once.json", "twice.json"):
        fit.save(tmp_path / name)
        fit = lg.load(tmp_path / name)
        assert printed(fit, capsys, style) == text


@pytest.mark.parametrize(("shape", "bound"), [(2.0, "inf"), (0.6, "0")])
def test_the_direction_follows_the_data(shape, bound, capsys):
    """EGD tends to the Weibull with lambda * c ** (theta - 1) constant, so lambda's way depends on the shape."""
    fit = lg.EGDFitter().fit(stats.burr12(shape, 8).ppf(LEVELS))
    text = printed(fit, capsys)
    assert (row(text, "c_"), row(text, "lambda_")) == (["->", "0"], ["->", bound])


def test_a_parameter_that_drops_out_is_undetermined(capsys):
    fit = lg.GompertzMakehamFitter().fit(stats.lomax(3).ppf(LEVELS))
    assert fit.diagnosis_.limit == "exponential"
    text = printed(fit, capsys)
    assert row(text, "a_") == row(text, "c_") == ["undetermined"]


def test_an_older_file_prints_the_directions_that_it_holds(capsys):
    text = printed(lg.load(ROOT / "tests" / "released" / "f4f8142" / "saved_threshold.json"), capsys)
    assert (row(text, "a_"), row(text, "b_")) == (["->", "0"], ["->", "inf"])
    assert not re.search(r"\bnan\b|e[+-]\d\d", text, re.IGNORECASE)


def test_strata_that_share_no_limit_show_their_own(aarset, capsys):
    df = pd.DataFrame({"time": [*GROWTH, *aarset], "site": ["north"] * len(GROWTH) + ["south"] * len(aarset)})
    with pytest.warns(StatisticalWarning, match="weibull limit in 1 of 2 strata"):
        fit = lg.ProportionalHazardsFitter("egd").fit(df, "time", strata="site")
    above, below = printed(fit, capsys).split("Limiting model in stratum north: Weibull")
    assert row(above, "c_[north]") == ["->", "0"]
    expected = WeibullFitter().fit(GROWTH).summary.loc["rho_", ["coef", "se(coef)"]]
    assert row(below, "rho_") == [f"{each:.3f}" for each in expected]


def test_the_warning_is_short_and_keeps_what_makes_the_fit_unsafe():
    deaths = np.array([10, 60, 20, 150, 90, 500, 400]) * 10
    with pytest.warns(StatisticalWarning, match="gompertz limit.*dispersion") as caught:
        fit = lg.GompertzMakehamFitter().fit_life_table(np.arange(30, 100, 10), deaths, np.full(7, 1e5), 10)
    (warning,) = caught
    assert len(str(warning.message).split(". ")) == 3
    assert len(str(warning.message)) < 220 < len(fit.diagnosis_.message)
