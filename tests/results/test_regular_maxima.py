"""Local maxima, against SciPy on the likelihood as the papers print it."""

from functools import cache

import numpy as np
import pytest
from lifelines.datasets import load_lung
from numpy.testing import assert_allclose
from scipy import optimize

import lifelines_gompertz as lg

from ..support import data

LUNG = load_lung().assign(died=lambda df: df.status == df.status.max(), female=lambda df: df.sex - 1)
TIME, DIED, FEMALE = (LUNG[name].to_numpy() for name in ("time", "died", "female"))


def egg_log_likelihood(logs):
    """A fifth entry is the log hazard ratio of women."""
    (a, b, theta, p), effect = np.exp(logs[:4]), FEMALE * np.sum(logs[4:])
    base = 1 + theta * a / b * np.expm1(b * TIME)
    odds = p - 1 + base ** (1 / theta)
    log_hazard = np.log(a * base ** (1 / theta - 1) / odds) + b * TIME + effect
    return np.sum(DIED * log_hazard + np.exp(effect) * np.log(p / odds))


def climb(start):
    found = optimize.minimize(lambda logs: -egg_log_likelihood(logs), start, jac="3-point", options={"gtol": 1e-6})
    return -found.fun, found.x


@cache
def egg():
    fit = lg.EGGFitter().fit(TIME, DIED)
    return fit, fit.regular_maxima()


def test_two_maxima_lie_below_the_limit_of_egg():
    fit, maxima = egg()
    starts = np.log([[0.002, 0.01, 3, 2], [0.02, 0.0025, 0.7, 18]])
    for local, (height, logs) in zip(maxima, map(climb, starts), strict=True):
        assert local.log_likelihood_ == pytest.approx(height, abs=1e-6)
        assert_allclose(local.params_, np.exp(logs), rtol=1e-3)
        assert local.diagnosis_.status == "interior"
        assert f"local one: its log-likelihood is {fit.log_likelihood_ - height:.3g} below" in local.diagnosis_.message
        assert (local.summary["se(coef)"] > 0).all()


def test_a_regression_has_them_too(capsys):
    fit = lg.ProportionalHazardsFitter("egg").fit(LUNG, "time", "died", formula="female")
    maxima = fit.regular_maxima()
    height, logs = climb([*np.log([0.002, 0.01, 3, 2]), -0.5])
    assert height < fit.log_likelihood_ - 0.1
    (local,) = (each for each in maxima if abs(each.log_likelihood_ - height) < 1e-5)
    assert local.params_.iloc[-1] == pytest.approx(logs[-1], abs=1e-4)
    local.print_summary(style="ascii")
    assert "ratio test" not in capsys.readouterr().out
    with pytest.raises(ValueError, match="local maximum"):
        local.log_likelihood_ratio_test()


def test_a_local_maximum_stays_one(tmp_path):
    fit, (local, lower) = egg()
    itself, other = local.regular_maxima()
    assert itself is local
    assert other.diagnosis_ == lower.diagnosis_
    assert list(lg.compare({"lower": lower, "limit": fit, "local": local}).table.index) == ["limit", "local", "lower"]
    with pytest.raises(ValueError, match="local maximum"):
        lg.inference.likelihood_ratio_test(lg.GompertzFitter().fit(TIME, DIED), local)
    local.save(tmp_path / "fit.json")
    loaded = lg.load(tmp_path / "fit.json")
    assert loaded.diagnosis_ == local.diagnosis_
    with pytest.raises(ValueError, match="needs the original data"):
        loaded.regular_maxima()


def test_there_may_be_only_the_fit_or_none(egd):
    assert egd.regular_maxima() == [egd]
    assert lg.EGDFitter().fit(data("growth_hormone")[0]).regular_maxima() == []


def test_strata_are_refused():
    with pytest.raises(ValueError, match="Fit the strata apart"):
        lg.ProportionalHazardsFitter().fit(LUNG, "time", "died", formula="age", strata="sex").regular_maxima()
