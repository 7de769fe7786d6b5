"""Likelihood ratio tests, and which fits are nested."""

import pytest
from lifelines import ExponentialFitter, WeibullFitter
from scipy import stats

import lifelines_gompertz as lg
from lifelines_gompertz import inference

from ..support import trial

approx = pytest.approx


@pytest.mark.parametrize(
    ("null", "alternative", "method"),
    [
        (lg.GompertzFitter(), lg.EGDFitter(), "chi-square"),
        (lg.EGDFitter(fixed={"theta_": 1}), lg.EGDFitter(), "chi-square"),
        (lg.GompertzFitter(), lg.TransmutedGompertzFitter(), "chi-square"),
        (ExponentialFitter(), lg.GompertzFitter(), "chi-square"),
        (WeibullFitter(), lg.EGDFitter(), "chi-square mixture"),
        (lg.GompertzFitter(), lg.GompertzMakehamFitter(), "chi-square mixture"),
        (lg.GompertzFitter(), lg.GammaGompertzFitter(), "chi-square mixture"),
        (ExponentialFitter(), lg.GompertzMakehamFitter(), "bootstrap"),
    ],
)
def test_likelihood_ratio(aarset, null, alternative, method):
    test = inference.likelihood_ratio_test(null.fit(aarset), alternative.fit(aarset), n_resamples=39, rng=0)
    gain = 2 * (alternative.log_likelihood_ - null.log_likelihood_)
    assert (test.method, test.statistic) == (method, approx(gain, abs=1e-4))
    tail = stats.chi2.sf(gain, 1)
    expected = {
        "chi-square": tail,
        "chi-square mixture": tail / 2 if gain > 1e-4 else 1,
        "bootstrap": 1 / (40 - test.n_failed),
    }
    assert test.p_value == approx(expected[method], rel=1e-3)


def test_likelihood_ratio_refusals(egd, aarset):
    with pytest.raises(ValueError, match="different data"):
        inference.likelihood_ratio_test(lg.GompertzFitter().fit(aarset[1:]), egd)
    with pytest.raises(ValueError, match="null comes first"):
        inference.likelihood_ratio_test(egd, lg.GompertzFitter().fit(aarset))
    with pytest.raises(ValueError, match="not nested"):
        inference.likelihood_ratio_test(WeibullFitter().fit(aarset), lg.RGoFitter().fit(aarset))


@pytest.mark.parametrize("role", ["strata", "frailty_col"])
def test_groups_are_nested_by_their_members_and_not_their_labels(role):
    df = trial(3, frailty=0.5).assign(one=lambda df: df.group % 6, other=lambda df: df.group // 10)

    def fit(formula, column, frame=df):
        return lg.ProportionalHazardsFitter().fit(frame, "time", "event", formula=formula, **{role: column})

    null = fit("1", "one")
    with pytest.raises(ValueError, match="not nested"):
        lg.inference.likelihood_ratio_test(null, fit("x", "other"))
    relabelled = fit("x", "one", df.assign(one=(9 - df.one).astype(str)))
    test = lg.inference.likelihood_ratio_test(null, relabelled)
    assert test.p_value == pytest.approx(stats.chi2.sf(2 * (relabelled.log_likelihood_ - null.log_likelihood_), 1))
