"""The estimates of survival that assume no model."""

import numpy as np
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_multicenter_aids_cohort_study
from numpy.testing import assert_allclose

import lifelines_gompertz as lg
from lifelines_gompertz._data.nonparametric import Empirical


def test_empirical_curves_match_lifelines():
    cohort = load_multicenter_aids_cohort_study()
    peer = KaplanMeierFitter().fit(cohort["T"], cohort["D"], entry=cohort["W"])
    right = lg.GompertzFitter().fit(cohort["T"], cohort["D"], entry=cohort["W"])
    upper = cohort["T"].where(cohort["D"] == 1, np.inf)
    as_intervals = lg.GompertzFitter().fit_interval_censoring(cohort["T"], upper, entry=cohort["W"])
    for fit in (right, as_intervals):
        assert_allclose(Empirical.of(fit._solution.problem.data).at(cohort["T"]), peer.predict(cohort["T"]), atol=1e-5)
