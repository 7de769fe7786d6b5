"""Habits and tools from lifelines, SciPy, scikit-learn, polars and Arrow."""

import pickle
import sys

import lifelines
import numpy as np
import pandas as pd
import pytest
from lifelines import plotting, statistics, utils
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

import lifelines_gompertz as lg

from ..support import trial

PH, AFT = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter
GRADES = ["low", "mid", "high"]
DF = trial(2).assign(grade=lambda df: pd.Categorical.from_codes(df.group % 3, GRADES, ordered=True))


def regression(df=DF, formula="arm + x", **options):
    return PH().fit(df, "time", "event", formula=formula, **options)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_frames_fit_and_predict_as_pandas_does(library):
    module = pytest.importorskip(library)
    if library == "polars":
        frame = module.DataFrame(DF.to_dict("list")).cast({"grade": module.Enum(GRADES)})
    else:
        frame = module.Table.from_pandas(DF)
    options = {"formula": "x + grade + I(grade > 'low'):x", "strata": "arm"}
    fit, expected = regression(frame, **options), regression(**options)
    assert_series_equal(fit.params_, expected.params_)
    assert list(fit.params_["beta_"].index[1:3]) == ["grade[T.mid]", "grade[T.high]"]
    assert_allclose(fit.predict_median(frame), expected.predict_median(DF))
    assert_allclose(fit.given(frame, weights=frame["group"]).sf(2), expected.given(DF, weights=DF.group).sf(2))
    assert fit.score(frame) == expected.score(DF)
    assert fit.compute_residuals(frame, "deviance").equals(expected.compute_residuals(DF, "deviance"))
    assert lg.GompertzFitter().fit(frame["time"], frame["event"]).b_ == lg.GompertzFitter().fit(DF.time, DF.event).b_


FITTERS = {
    "fixed": lambda: lg.EGDFitter(0.1, fixed={"theta_": 1.2}),
    "cure": lambda: lg.CureFitter("weibull", mixture=False),
    "lifelines' cure": lambda: lifelines.MixtureCureFitter(lg.GompertzFitter()),
    "regression": lambda: AFT(lg.GompertzFitter(fixed={"b_": 0.3}), alpha=0.1, penalizer=0.2),
}


def fitted(fitter):
    if isinstance(fitter, lg.LifetimeFitter):
        return fitter.fit(DF.time, DF.event)
    return fitter.fit(DF, "time", "event", formula="arm + x")


@pytest.mark.parametrize("name", FITTERS)
def test_a_clone_keeps_the_settings_and_drops_the_fit(name):
    clone, fit = pytest.importorskip("sklearn.base").clone, fitted(FITTERS[name]())
    twin = clone(fit)
    assert vars(twin).keys() - {"_family"} == vars(FITTERS[name]()).keys() - {"_family"}
    assert fitted(twin).summary.equals(fit.summary)


def every_state(folder):
    interval = PH().fit_interval_censoring(DF.assign(end=DF.time + 1), "time", "end", formula="x")
    table = lg.GompertzFitter().fit_life_table([0, 1, 2, 3], qx=[0.1, 0.2, 0.3, 0.5], widths=1)
    fits = [*(fitted(make()) for make in FITTERS.values()), interval, table, lg.EGDFitter().fit([1.0, 1.0, 1.0])]
    for fit in fits:
        fit.save(folder / "fit.json")
        yield from (fit, lg.load(folder / "fit.json"))
    yield from (make() for make in FITTERS.values())
    yield from (interval.given(DF), interval.given(DF.head(1)), table.distribution_)
    yield lg.compare([1.0, 1.0, 1.0], models=["egd"])


def test_hasattr_never_raises(tmp_path):
    for thing in every_state(tmp_path):
        assert sum(hasattr(thing, name) for name in dir(thing)) > len(dir(thing)) / 2
        assert not hasattr(thing, "misspelt_")


def test_dir_shows_delegated_names():
    person = regression().given(DF.head(1))
    assert {"a_", "b_", "sf", "rvs", "plot_hazard"} <= set(dir(person))
    assert {"a_", "b_"} <= set(dir(person.distribution_))


def test_differences_and_ratios_are_of_one_curve():
    times = np.linspace(0.5, 6, 12)
    person = regression(formula="1", timeline=times).given(DF.head(1))
    fit, empirical = (
        each.fit(DF.time, DF.event, times) for each in (lg.GompertzFitter(), lifelines.KaplanMeierFitter())
    )
    theirs = lifelines.WeibullFitter().fit(DF.time, DF.event, times)
    assert_allclose(person.subtract(fit), 0, atol=1e-6)
    assert_allclose(fit.divide(person), 1, rtol=1e-5)
    assert_allclose(theirs.subtract(person)["diff"], theirs.cumulative_hazard_at_times(times) + person.logsf(times))
    for ours in (fit, person):
        gap = empirical.predict(times) - ours.predict(times)
        assert_allclose([empirical.subtract(ours)["diff"], -ours.subtract(empirical)["diff"]], [gap, gap])


def test_a_prediction_goes_into_lifelines_tools_or_is_refused_by_name():
    person = regression().given(DF.head(3))
    assert_allclose(utils.restricted_mean_survival_time(person, 4), lg.reliability.restricted_mean(person, 4))
    assert utils.median_survival_times(person) == utils.qth_survival_time(0.5, person) == person.median()
    assert plotting.rmst_plot(person, t=4).lines and plotting.loglogs_plot(person).lines
    for call in (plotting.cdf_plot, plotting.qq_plot, plotting.add_at_risk_counts, lambda p: p.plot(show_censors=True)):
        with pytest.raises(ValueError, match="plot_against_kaplan_meier"):
            call(person)
    with pytest.raises(TypeError, match="delta_intervals"):
        statistics.survival_difference_at_fixed_point_in_time_test(2, person, person)


@pytest.mark.parametrize("plot", [plotting.cdf_plot, plotting.qq_plot])
@pytest.mark.parametrize(
    ("option", "word"), [({"background": 0.01}, "background"), ({"right_truncation": 20}, "trunc")]
)
def test_lifelines_plots_refuse_what_kaplan_meier_does_not_estimate(plot, option, word):
    with pytest.raises(ValueError, match=word):
        plot(lg.GompertzFitter().fit(DF.time, **option))


def test_lifelines_plots_condition_on_late_entry():
    late = DF[DF.time > 3]
    fit = lg.GompertzFitter().fit(late.time, late.event, entry=np.full(len(late), 3))
    times, failed = plotting.cdf_plot(fit).lines[-1].get_data()
    assert_allclose(failed, 1 - fit.predict(times) / fit.predict(3))


class Mixture(lifelines.MixtureCureFitter):
    pass


class OtherCure(lifelines.MixtureCureFitter):
    _CURED_FRACTION_PARAMETER_NAME = "immune_"


def test_no_setting_is_ignored():
    base = lg.GompertzFitter(fixed={"b_": 0.2})
    fit = pickle.loads(pickle.dumps(Mixture(base).fit(DF.time, DF.event)))
    assert isinstance(fit, Mixture) and fit.params_.equals(lg.CureFitter(base).fit(DF.time, DF.event).params_)
    with pytest.raises(ValueError, match="cannot hold fixed"):
        OtherCure(base)
    for name, value in [("l1_ratio", 0.5), ("fit_intercept", False)]:
        setattr(fitter := AFT(), name, value)
        with pytest.raises(ValueError, match=name):
            fitted(fitter)


def test_draws_follow_the_global_seed():
    fit, draws = fitted(lg.GompertzFitter()), []
    for seed in (1, 1, 2):
        np.random.seed(seed)  # noqa: NPY002
        draws.append([fit.distribution_.rvs(), lg.inference.sample_parameters(fit, 1).b_[0]])
    assert draws[0] == draws[1] and not np.isin(draws[1], draws[2]).any()


@pytest.mark.parametrize("label", [0, 1.5, ("a", 1)])
def test_labels_from_groupby(label, tmp_path):
    fit = lg.EGDFitter().fit(lg.datasets.load_growth_hormone().duration, label=label)
    fit.save(tmp_path / "fit.json")
    for each in (fit, fit.simplified(), lg.load(tmp_path / "fit.json"), regression().given(DF, label=label)):
        assert each.label == label and list(each.survival_function_) == [label]
    assert list(lg.compare(fit, models=[fit]).fits) == [str(label)]
    assert lg.plotting.plot_pp(fit).lines[0].get_label().startswith(str(label))


def test_progress_needs_no_console(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    for module in ("_progress", "_resampling.parallel"):
        monkeypatch.setattr(f"lifelines_gompertz.{module}.SECONDS_BEFORE_BAR", 0)
    assert lg.inference.bootstrap_intervals(fitted(lg.GompertzFitter()), n_resamples=9).n_failed.sum() == 0


@pytest.mark.parametrize(
    ("wanted", "meant"),
    [("Makeham", "gompertz_makeham"), ("the logistic model", "gamma_gompertz"), ("llogis", "log_logistic")]
    + [("Log-Normal", "log_normal"), ("EGDFitter", "egd"), ("gompretz", "gompertz")],
)
def test_other_names_are_recognized(wanted, meant):
    with pytest.raises(ValueError, match=f"mean '{meant}'"):
        lg.get_fitter(wanted)
