"""A fit whose exact parameters lie beyond floating point reports estimates that can be used."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_rossi
from numpy.testing import assert_allclose, assert_array_equal

import lifelines_gompertz as lg

from ..support import data


def pwg(t, alpha, lambda_, sigma, exp):
    u = sigma * (exp(lambda_ * t**alpha) - 1)
    return (1 + u / (1 + lambda_ * sigma)) * exp(-u)


def egg(t, a, b, theta, p, exp):
    return p / (p - 1 + (1 + theta * a / b * (exp(b * t) - 1)) ** (1 / theta))


def egwgd(t, a, b, c, d, theta, exp):
    return 1 - (1 - exp(-a * t**b * (exp(c * t**d) - 1))) ** theta


def at_and_between(durations):
    times = np.unique(durations)
    return np.append(times, (times[1:] + times[:-1]) / 2)


@pytest.mark.parametrize(
    ("formula", "source", "unit"),
    [
        (pwg, "mccool", 1 / 365),
        (pwg, "mccool", 1),
        (egg, "conductors", 1000),
        (egg, "growth_hormone", 1 / 365),
        (egwgd, "mccool", 1000),
        (egwgd, "aarset", 1),
    ],
)
def test_the_estimates_give_the_fitted_survival_in_the_papers_formula(formula, source, unit):
    durations = unit * data(source)[0]
    fit, times = lg.get_fitter(formula.__name__)().fit(durations), at_and_between(durations)
    with mp.workdps(500):
        precise = [float(formula(mp.mpf(t), *map(mp.mpf, fit.params_), mp.exp)) for t in times]
    assert_allclose(precise, fit.predict(times), atol=0.02)
    assert_allclose(np.exp(-fit._cumulative_hazard(fit.params_.to_numpy(), times)), precise, atol=1e-6)
    # With a tiny theta, 1 - exp(-x) cancels at every point that is near the fit.
    if source != "aarset":
        assert_allclose(formula(times, *fit.params_, np.exp), fit.predict(times), atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "source"),
    [
        (lg.BetaGompertzFitter, "growth_hormone"),
        (lg.KumaraswamyGompertzFitter, "mccool"),
        (lg.GammaGompertzMakehamFitter, "growth_hormone"),
        (lg.GammaGeneratedGompertzFitter, "conductors"),
        (lg.PowerLomaxFitter, "mccool"),
        (lambda **options: lg.CureFitter("pwg", **options), "growth_hormone"),
    ],
)
def test_estimates_at_any_limit_can_be_fixed_and_saved(make, source, tmp_path):
    durations = data(source)[0]
    fit, times = make().fit(durations), at_and_between(durations)
    assert "params_ gives the fitted survival to within 0.02" in fit.diagnosis_.message
    assert_allclose(make(fixed=dict(fit.params_)).fit(durations).predict(times), fit.predict(times), atol=0.02)
    fit.save(tmp_path / "fit.json")
    assert_array_equal(lg.load(tmp_path / "fit.json").params_, fit.params_)


@pytest.mark.slow
@pytest.mark.parametrize("strata", [None, "site"])
def test_a_regression_at_a_threshold(strata, tmp_path):
    rng, arm = np.random.default_rng(0), np.arange(120) % 2
    df = pd.DataFrame({"time": 5 + rng.exponential(2 - arm), "arm": arm, "site": np.arange(120) // 60})

    def fitted(**options):
        return lg.ProportionalHazardsFitter("gamma_gompertz").fit(df, "time", formula="arm", strata=strata, **options)

    fit, times = fitted(), at_and_between(df.time)
    assert fit.diagnosis_.limit == "threshold"
    baseline = lg.GammaGompertzFitter.distribution(**dict(zip(["a_", "b_", "theta_"], fit.params_[:3], strict=True)))
    assert_allclose(baseline.sf(times), fit.predict_survival_function(df[:1], times=times).loc[times, 0], atol=0.02)
    for start in (fit.params_, dict(fit.params_)):
        assert fitted(initial_point=start).log_likelihood_ == pytest.approx(fit.log_likelihood_, abs=1e-3)
    fit.save(tmp_path / "fit.json")
    assert_array_equal(lg.load(tmp_path / "fit.json").params_, fit.params_)


def test_a_regular_maximum_keeps_its_other_estimates_and_says_that_the_point_misses():
    df = load_rossi()
    near, far = (
        lg.ProportionalHazardsFitter().fit(df.assign(age=df.age + shift), "week", "arrest", formula="age")
        for shift in (0, 20_000)
    )
    assert far.params_.iloc[0] == np.finfo(float).max
    assert_allclose(far.params_.iloc[1:], near.params_.iloc[1:], rtol=1e-5)
    assert "misses the fitted survival" in far.diagnosis_.message
    assert "centre them" in far.diagnosis_.message


def test_a_limit_that_floats_cannot_come_near_says_so():
    df = load_rossi()
    fit, times = lg.EGWGDFitter().fit(86_400 * df.week, df.arrest), 86_400 * np.linspace(1, 60, 300)
    assert 0.02 < np.abs(lg.EGWGDFitter.distribution(**fit.params_).sf(times) - fit.predict(times)).max() < 0.1
    assert "misses the fitted survival" in fit.diagnosis_.message
