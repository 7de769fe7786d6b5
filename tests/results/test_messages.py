"""What is printed is true and legible."""

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2, load_rossi

import lifelines_gompertz as lg
from lifelines_gompertz import _progress

ROSSI, GBSG, PH = load_rossi(), load_gbsg2(), lg.ProportionalHazardsFitter


def test_the_same_labels_in_another_order_get_a_message():
    with pytest.warns(match="order"):
        lg.GompertzFitter().fit(GBSG.time.sort_values(), GBSG.cens)


@pytest.mark.parametrize("error", [ValueError, TypeError])
def test_a_missing_value_raises_what_either_kind_of_user_catches(error):
    with pytest.raises(error, match="row 1"):
        lg.GompertzFitter().fit([1, np.nan, 3])
    with pytest.raises(error, match="age"):
        PH().fit(ROSSI.assign(age=ROSSI.age.where(ROSSI.index > 0)), "week", "arrest")


def test_a_code_for_never_gets_a_hint():
    with pytest.warns(match="np.inf"):
        lg.GompertzFitter().fit_interval_censoring([1, 2, 3], [2, 3, 9999], weights=[30, 15, 70])


def test_the_remedy_for_time_spans_can_be_pasted():
    df = ROSSI.assign(week=pd.to_timedelta(ROSSI.week, unit="W"))
    with pytest.raises((TypeError, ValueError), match=r"/ pd\.Timedelta\(days=1\)"):
        PH().fit(df, "week", "arrest")


def test_a_rate_beyond_floats_is_printed_from_its_log(capsys):
    centred = PH().fit(ROSSI.assign(born=-ROSSI.age), "week", "arrest", formula="born")
    PH().fit(ROSSI.assign(born=19500 - ROSSI.age), "week", "arrest", formula="born").print_summary()
    exponent = (np.log(centred.params_.iloc[0]) - 19500 * centred.params_.iloc[-1]) // np.log(10)
    assert f"e{exponent:.0f} " in capsys.readouterr().out


def test_labels_stay_text(capsys):
    df = ROSSI.assign(aid=ROSSI.fin.map({0: "$0_", 1: r"$5\x% & $more"}))
    fit = PH().fit(df, "week", "arrest", formula="aid")
    fit.print_summary(style="latex")
    assert r"\$5\textbackslash{}x\% \& \$more" in capsys.readouterr().out
    # Drawing would fail on the unknown symbol if it were read as mathematics.
    for ax in (fit.plot(), lg.plotting.plot_against_kaplan_meier(fit, by="aid")):
        ax.figure.canvas.draw()
    fit.plot_partial_effects_on_outcome("aid", df.aid.unique()).figure.canvas.draw()


def test_a_long_fit_shows_progress(aarset, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "SECONDS_BEFORE_BAR", np.inf)
    fit = lg.GompertzFitter().fit(aarset)
    monkeypatch.setattr(_progress, "SECONDS_BEFORE_BAR", 0)
    lg.inference.profile_intervals(fit, progress=False)
    assert not capsys.readouterr().err
    lg.GompertzFitter().fit(aarset)
    assert "Fitting: 1 steps" in capsys.readouterr().err
