"""Weights mean what the user says."""

import warnings

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.datasets import load_rossi
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose

import lifelines_gompertz as lg

ROSSI, PH = load_rossi(), lg.ProportionalHazardsFitter


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"strata": "race"}, {"ancillary": {"b_": "fin"}}])
def test_whole_weights_and_repeated_rows_agree(options):
    weighted = ROSSI.assign(w=1 + 4 * (ROSSI.index % 3 == 0))
    repeated = weighted.loc[weighted.index.repeat(weighted.w)]
    one = PH(penalizer=0.01).fit(weighted, "week", "arrest", formula="age + prio", weights_col="w", **options)
    other = PH(penalizer=0.01).fit(repeated, "week", "arrest", formula="age + prio", **options)

    def figures(fit, frame):
        test = fit.log_likelihood_ratio_test().test_statistic
        scalars = [fit.concordance_index_, fit.BIC_, fit.score(frame), fit.given(frame).sf(30), test]
        return [*fit.params_, *fit.standard_errors_, *scalars, *np.ravel(fit.predict_median(fit._central_values))]

    assert_allclose(figures(one, weighted), figures(other, repeated), rtol=1e-5)


def test_the_user_says_whether_whole_weights_are_counts():
    def error(fitter, weight, **options):
        frame = ROSSI.assign(w=weight)
        return fitter.fit(frame, "week", "arrest", formula="fin", weights_col="w", **options).standard_errors_.iloc[-1]

    with pytest.warns(StatisticalWarning, match="weight_type"):
        counted = error(PH(), 40, robust=True)
    with warnings.catch_warnings(action="error"):
        assert error(PH(), 40, robust=True, weight_type="counts") == counted
        sampled = error(PH(), 40, weight_type="sampling")
        assert error(PH(), 40.5, robust=True) == pytest.approx(sampled)
    assert sampled == pytest.approx(counted * np.sqrt(40))
    assert sampled == pytest.approx(error(CoxPHFitter(), 40, robust=True), rel=0.05)


def test_fractional_weights_warn_without_the_sandwich():
    with pytest.warns(StatisticalWarning, match="robust=True"):
        PH().fit(ROSSI.assign(w=20.5), "week", "arrest", formula="fin", weights_col="w")
    with pytest.warns(StatisticalWarning, match="not whole numbers"):
        lg.GompertzFitter().fit(ROSSI.week, ROSSI.arrest, weights=pd.Series(0.5, ROSSI.index))
