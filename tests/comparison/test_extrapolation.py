"""Models compared by their restricted means to a horizon."""

import numpy as np
import pytest
from lifelines import SplineFitter

import lifelines_gompertz as lg

from ..benchmarks import coverage
from ..support import trial

approx = pytest.approx


def test_the_standard_set_to_a_horizon():
    df = trial(0)
    result = lg.compare(df.time, df.event, ["standard", SplineFitter([0.1, 2, 9])], horizon=30)
    table = result.table
    assert set(table.index) == {
        *("exponential", "weibull", "gompertz", "log_normal", "log_logistic", "gamma", "generalized_gamma"),
        "SplineFitter",
    }
    assert ((table.rmst_lower < table.rmst) & (table.rmst < table.rmst_upper)).all()
    scale = df.time.sum() / df.event.sum()
    assert table.rmst["exponential"] == approx(scale * -np.expm1(-30 / scale))
    survival, hazard = lg.plotting.plot_extrapolation(result)
    assert survival.lines[1].get_xdata()[-1] == 30
    (end,) = (line for line in hazard.lines if line.get_label() == "End of follow-up")
    assert end.get_xdata()[0] == df.time.max()


def test_a_restricted_mean_says_what_it_covers():
    df = coverage.with_background(0, 200).query("time > 1")
    result = lg.compare(df.time, df.event, ["gompertz"], entry=df.time * 0 + 1, background=df.rate, horizon=20)
    assert "counts from time 0" in repr(result)
    assert "relative survival" in repr(result)
    assert lg.plotting.plot_extrapolation(result)[0].get_ylabel() == "Relative survival, given survival to 1"
