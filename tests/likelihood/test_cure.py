"""A cured fraction, against a likelihood that is written out here."""

import numpy as np
import pytest
from lifelines import MixtureCureFitter
from lifelines.datasets import load_gbsg2
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import special

import lifelines_gompertz as lg

from ..support import assert_is_the_maximum, gompertz_cumulative, trial

PH, approx = lg.ProportionalHazardsFitter, pytest.approx
GBSG = load_gbsg2()


@pytest.mark.parametrize(("mixture", "seed"), [(True, 0), (False, 1)])
def test_cure_with_covariates_on_both_parts(mixture, seed):
    df = trial(seed, 500, cured=0.3)

    def log_likelihood(p):
        cured, rate = special.expit(p[0] + p[4] * df.arm), np.exp(p[1] + p[3] * df.x)
        base = np.exp(-gompertz_cumulative(rate, p[2], df.time))
        density = rate * np.exp(p[2] * df.time) * base
        survival = cured + (1 - cured) * base if mixture else cured ** (1 - base)
        failing = (1 - cured) * density if mixture else -np.log(cured) * density * survival
        return np.log(np.where(df.event, failing, survival)).sum()

    def fitted(frame):
        baseline = lg.CureFitter("gompertz", mixture)
        return PH(baseline).fit(frame, "time", "event", formula="x", ancillary={"cured_fraction_": "arm"})

    point = assert_is_the_maximum(fitted(df), log_likelihood, [-1, -2, 0.3, 0, 0], [2, 3, 4])
    assert fitted(df.assign(time=df.time * 365)).params_.iloc[0] == approx(special.expit(point[0]), abs=1e-4)


@pytest.mark.parametrize("mixture", [True, False])
def test_no_cure_is_a_boundary_whose_limit_is_the_base(aarset, mixture):
    fit, base = lg.CureFitter("weibull", mixture).fit(aarset), lg.get_fitter("weibull")().fit(aarset)
    assert (fit.diagnosis_.status, fit.diagnosis_.limit) == ("boundary", "weibull")
    assert_allclose(fit.simplified().summary, base.summary)


def test_doubts_of_a_cure_are_told():
    rng = np.random.default_rng(3)
    times = np.where(rng.random(2000) < 0.3, np.inf, rng.weibull(1.5, 2000))
    with pytest.warns(StatisticalWarning, match="too short"):
        lg.CureFitter("weibull").fit(times.clip(max=0.9), times < 0.9)
    with pytest.warns(StatisticalWarning, match="plateau of its own"):
        lg.CureFitter("gompertz", fixed={"cured_fraction_": 0.1, "b_": -1}).fit(times.clip(max=5), times < 5)


@pytest.mark.parametrize("base", ["weibull", "gompertz", "log_normal"])
def test_a_rare_defect_among_many_survivors(base):
    failures = 300 * np.random.default_rng(0).weibull(2, 25)
    fit = lg.CureFitter(base).fit([*failures, 5000], [1] * 25 + [0], weights=[1] * 25 + [7975])
    assert 1 - fit.predict(5000) == approx(25 / 8000, rel=1e-4)
    assert 0.003 < 1 - fit.cured_fraction_ < 0.0032


def cure_by_arm(df):
    return PH(lg.CureFitter("weibull")).fit(df, "time", "event", formula="x", ancillary={"cured_fraction_": "arm"})


def test_no_cure_in_either_arm_simplifies_to_the_base():
    df = trial(0)
    fit, base = cure_by_arm(df.assign(event=True)), PH("weibull").fit(df, "time", formula="x")
    assert (fit.diagnosis_.limit, fit.diagnosis_.parameters) == ("weibull", ("cured_fraction_", "cured_fraction_:arm"))
    assert_allclose(fit.simplified().summary, base.summary, rtol=1e-5)
    assert fit.simplified().given(df).mean() == approx(base.given(df).mean())


def test_no_cure_in_one_arm_is_no_limit_of_the_whole():
    df = trial(0, cured=0.3)
    fit = cure_by_arm(df[(df.arm == 0) | df.event])
    assert (fit.diagnosis_.limit, fit.diagnosis_.parameters) == (None, ("cured_fraction_:arm",))
    assert fit.summary["se(coef)"].iloc[0] == approx(np.sqrt(0.3 * 0.7 / 150), rel=0.3)
    assert fit.simplified() is fit
    with pytest.raises(ValueError, match="no standard errors"):
        lg.inference.sample_parameters(fit)


@pytest.mark.parametrize("unit", [1, 365.25])
def test_inside_lifelines_cure_model(unit):
    fit = MixtureCureFitter(lg.GompertzFitter()).fit(GBSG.time / unit, GBSG.cens)
    in_years = lg.CureFitter("gompertz").fit(GBSG.time / 365.25, GBSG.cens)
    assert fit.cured_fraction_ == pytest.approx(in_years.cured_fraction_, abs=1e-5)
    assert fit.predict(fit.percentile(0.6)) == pytest.approx(0.6)
    assert MixtureCureFitter(lg.GompertzFitter(fixed={"b_": 0})).fit(GBSG.time / unit, GBSG.cens).b_ == 0


def test_a_cure_model_at_given_values():
    model = lg.CureFitter("weibull").distribution(cured_fraction_=0.2, lambda_=3, rho_=2)
    assert model.sf(3) == pytest.approx(0.2 + 0.8 * np.exp(-1))
