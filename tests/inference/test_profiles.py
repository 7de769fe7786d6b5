"""Profile likelihoods and their intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifelines_gompertz as lg
from lifelines_gompertz import inference

from ..support import data

approx = pytest.approx
MCCOOL = np.sort(data("mccool")[0])[:8]


def test_profile_intervals_against_a_closed_form_profile(aarset):
    def drop(b):
        a = b / np.expm1(b * aarset).mean()
        return 50 * np.log(a) + b * aarset.sum() - 50 - fit.log_likelihood_ + stats.chi2.ppf(0.95, 1) / 2

    fit = lg.GompertzFitter().fit(aarset)
    expected = [optimize.brentq(drop, fit.b_, end) for end in (1e-4, 0.1)]
    assert_allclose(inference.profile_intervals(fit).loc["b_"], expected, rtol=1e-4)
    assert_allclose(inference.profile_likelihood(fit, "b_", expected), fit.log_likelihood_ - 1.92073, atol=1e-4)


@pytest.mark.parametrize("unit", [1, 86_400])
def test_a_side_that_never_closes_is_the_bound(unit):
    durations = data("growth_hormone")[0] * unit
    fit = lg.EGDFitter().fit(durations)
    table = inference.profile_intervals(fit)
    assert (table.loc["c_", "lower"], table.loc["lambda_", "upper"]) == (0, np.inf)
    for name, side in [("c_", "upper"), ("lambda_", "lower"), ("theta_", "lower"), ("theta_", "upper")]:
        held = lg.EGDFitter(fixed={name: table.loc[name, side]}).fit(durations)
        assert fit.log_likelihood_ - held.log_likelihood_ == approx(1.92073, abs=1e-3)


def test_a_profile_between_two_bounds(aarset):
    fit = lg.TransmutedGompertzFitter().fit(aarset)
    lower = inference.profile_intervals(fit, "lambda_").lower.item()
    held = lg.TransmutedGompertzFitter(fixed={"lambda_": lower}).fit(aarset)
    assert fit.log_likelihood_ - held.log_likelihood_ == approx(1.92073, abs=1e-3)


def test_a_profile_that_levels_off_never_closes():
    """As c grows and theta shrinks, EGD tends to an extreme-value law that fits these data."""
    assert inference.profile_intervals(lg.EGDFitter().fit_type_ii(MCCOOL, 10), "c_").to_numpy().tolist() == [
        [0, np.inf]
    ]
