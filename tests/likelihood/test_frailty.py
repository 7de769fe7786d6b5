"""Shared frailty, against a likelihood that is integrated here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import lifelines_gompertz as lg
from lifelines_gompertz.inference import likelihood_ratio_test

from ..support import assert_is_the_maximum, gompertz_cumulative, trial

PH, approx = lg.ProportionalHazardsFitter, pytest.approx


@pytest.mark.parametrize("is_late", [False, True])
def test_shared_frailty_against_quadrature(is_late):
    df = trial(0, 200, frailty=0.7)
    df["entry"] = df.time * (df.arm * is_late) / 4
    log_z = np.linspace(-40, 4, 600)[:, None]
    time, entry, event, arm, x, group = (
        df[name].to_numpy() for name in ("time", "entry", "event", "arm", "x", "group")
    )

    def log_likelihood(p):
        rate, shape = np.exp(p[0] + p[2] * arm + p[3] * x), np.exp(-p[4])
        prior = stats.gamma.logpdf(np.exp(log_z), shape, scale=1 / shape) + log_z

        def log_mean(deaths, times):
            summed = np.bincount(group, gompertz_cumulative(rate, p[1], times))
            return special.logsumexp(prior + deaths * log_z - np.exp(log_z) * summed, axis=0).sum()

        return event @ (np.log(rate) + p[1] * time) + log_mean(np.bincount(group, event), time) - log_mean(0, entry)

    fit = PH().fit(df, "time", "event", formula="arm + x", frailty_col="group", entry_col="entry")
    point = assert_is_the_maximum(fit, log_likelihood, [-2, 0.2, 0, 0, -0.5], [1, 2, 3])
    variance, (a, b, *_) = fit.frailty_variance_, fit.params_
    assert variance == approx(np.exp(point[4]), rel=1e-3)
    marginal = (1 + variance * gompertz_cumulative(a, b, 3)) ** (-1 / variance)
    assert fit.given(df.head(1).assign(arm=0, x=0)).sf(3) == approx(marginal)


def test_the_test_of_no_frailty_allows_for_its_boundary():
    df = trial(2, frailty=0.15)
    null, fit = (PH().fit(df, "time", "event", formula="arm", frailty_col=column) for column in (None, "group"))
    test = likelihood_ratio_test(null, fit)
    assert test.p_value == approx(stats.chi2.sf(2 * (fit.log_likelihood_ - null.log_likelihood_), 1) / 2)
    # Groups of unlike lifetimes leave no room for a frailty.
    spread = df.assign(group=df.time.rank().astype(int) % 60)
    edge = PH().fit(spread, "time", "event", formula="arm", frailty_col="group")
    assert (edge.diagnosis_.status, likelihood_ratio_test(null, edge).p_value) == ("boundary", 1)
    assert_allclose(edge.simplified().params_, null.params_, rtol=1e-5)
