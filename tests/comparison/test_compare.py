"""Ranking models on one data set."""

import warnings

import numpy as np
import pytest
from lifelines import GeneralizedGammaFitter, KaplanMeierFitter, WeibullFitter
from lifelines.datasets import load_larynx
from numpy.testing import assert_allclose

import lifelines_gompertz as lg

from ..support import MODELS, data, trial


def test_the_default_set(aarset):
    with warnings.catch_warnings(action="error"):
        result = lg.compare(aarset)
    table = result.table
    assert set(table.index) == {*MODELS, "exponential", "weibull", "log_normal", "log_logistic"}
    assert "failed" not in set(table.status)
    usable = table[table.status != "unbounded"]
    assert (np.diff(usable.AIC) > -2e-3).all()
    assert pytest.approx(usable.AIC.min()) == result.best.AIC_
    assert table.loc["gamma_gompertz", ["same_as", "weight"]].tolist() == ["gompertz", 0]
    distinct = usable[usable.same_as.isna()]
    assert_allclose(distinct.weight, np.exp(-distinct.AIC / 2) / np.exp(-distinct.AIC / 2).sum())
    assert max(map(len, repr(result).splitlines())) <= 120
    assert "share one time" in repr(result)
    assert "<table" in result._repr_html_()


def test_names_classes_and_instances(aarset):
    mine, peer = WeibullFitter(), WeibullFitter().fit(aarset)
    result = lg.compare(aarset, models=["egd", lg.GompertzFitter, lg.EGDFitter(fixed={"theta_": 1}), mine])
    assert set(result.fits) == {"egd", "gompertz", "egd(theta_=1)", "weibull"}
    assert not hasattr(mine, "lambda_")
    assert_allclose(result.fits["weibull"].summary.iloc[:, :2], peer.summary.iloc[:, :2], rtol=1e-4)
    averaged = sum(weight * result.fits[name].predict(30) for name, weight in result.table.weight.items())
    assert result.survival_function_at_times(30).item() == pytest.approx(averaged)


def test_lifelines_generalized_gamma():
    durations = data("carbon_fibres")[0]
    found = lg.compare(durations, models=[GeneralizedGammaFitter]).best.log_likelihood_
    assert found == pytest.approx(GeneralizedGammaFitter().fit(durations).log_likelihood_, abs=1e-3)


def test_a_failure_gets_a_row(aarset):
    class Broken(WeibullFitter):
        def fit(self, *args, **kwargs):
            raise RuntimeError("out of order")

    result = lg.compare([0, *aarset], models=[Broken, "egd", KaplanMeierFitter(), "gompertz"])
    assert result.table.status.tolist() == ["interior", "failed", "failed", "failed"]
    assert "out of order" in repr(result)
    assert "time zero" in result.table.message["egd"]
    with pytest.raises(ValueError, match="No model"):
        _ = lg.compare(aarset, models=[Broken]).best


def test_every_kind_of_censoring(aarset):
    events, removals = aarset > 1, np.arange(50) % 2
    cases = [
        ({"event_observed": events, "censoring": "left"}, lg.EGDFitter().fit_left_censoring(aarset, events)),
        ({"upper_bound": aarset + 2}, lg.EGDFitter().fit_interval_censoring(aarset, aarset + 2)),
        ({"n": 60}, lg.EGDFitter().fit_type_ii(aarset, 60)),
        ({"removals": removals}, lg.EGDFitter().fit_progressive_type_ii(aarset, removals)),
        ({"entry": aarset / 9, "weights": removals}, lg.EGDFitter().fit(aarset, entry=aarset / 9, weights=removals)),
    ]
    for arguments, fit in cases:
        table = lg.compare(aarset, models=["egd", "weibull"], **arguments).table
        assert table.BIC["egd"] == fit.BIC_
        assert table.status["weibull"] == "interior"


def test_each_regression_has_its_kind_of_effect():
    hazards, times = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter

    def fit(fitter):
        return fitter.fit(trial(0), "time", "event", formula="arm + x")

    standard = lg.compare(fit(times("weibull")), models="standard")
    assert set(standard.table.query("effect == 'proportional_hazards'").index) == {"exponential", "gompertz"}
    assert standard.fits["gompertz"].hazard_ratios_.to_numpy() == pytest.approx(fit(hazards()).hazard_ratios_)
    mixed = lg.compare(fit(hazards()), models={"a": "log_normal", "b": times("log_normal"), "c": times})
    expected = [fit(each).AIC_ for each in (hazards("log_normal"), times("log_normal"), times())]
    assert mixed.table.AIC[list("abc")].tolist() == pytest.approx(expected)
    twins = lg.compare(fit(hazards()), models=[hazards("weibull"), times("weibull")]).table
    assert twins.weight.tolist() == [1, 0]
    with pytest.raises(ValueError, match="penalizer"):
        lg.compare(fit(hazards()), models=[times(penalizer=1)])
    with pytest.raises(ValueError, match="needs covariates"):
        lg.compare(trial(0).time, models=[times()])


def test_existing_fits_are_ranked_as_they_are(aarset, egd):
    gompertz, weibull = lg.GompertzFitter(label="mine").fit(aarset[::-1]), WeibullFitter().fit(aarset)
    result = lg.compare([weibull, gompertz, egd], criterion="BIC", horizon=50)
    assert list(result.table.index) == ["egd", "mine", "weibull"]
    assert_allclose(result.table.BIC, [egd.BIC_, gompertz.BIC_, weibull.BIC_])
    refitted = lg.compare(aarset, models=["egd", "gompertz", "weibull"], criterion="BIC", horizon=50)
    assert_allclose(result.table[["weight", "KS", "rmst"]], refitted.table[["weight", "KS", "rmst"]], rtol=1e-4)
    assert list(lg.compare({"a": gompertz, "b": egd}).fits) == ["b", "a"]
    estimates = egd.params_
    egd.fit(aarset / 2)
    assert_allclose(result.best.params_, estimates)


def test_existing_regressions_are_named_by_their_formulas():
    df = trial(0)
    fits = [lg.ProportionalHazardsFitter().fit(df, "time", "event", formula=each) for each in ("arm", "arm + x")]
    fits.append(lg.GompertzFitter().fit(df.time, df.event))
    result = lg.compare(fits)
    assert_allclose(result.table.AIC[["gompertz: arm", "gompertz: arm + x", "gompertz"]], [fit.AIC_ for fit in fits])
    with pytest.raises(ValueError, match="no covariates"):
        result.survival_function_at_times(1, given=df)
    with pytest.raises(TypeError, match="prediction"):
        lg.compare([fits[0], fits[1].given(df)])


def test_existing_fits_must_share_their_data(aarset, egd):
    for other in (
        lg.GompertzFitter().fit(aarset[1:]),
        lg.GompertzFitter().fit(aarset * 24),
        lg.GompertzFitter().fit(aarset, aarset < 80),
        lg.GompertzFitter().fit(aarset, entry=aarset / 2),
    ):
        with pytest.raises(ValueError, match="'egd' and 'gompertz' are fits of different data"):
            lg.compare([egd, other])
    with pytest.raises(ValueError, match="not fitted"):
        lg.compare([egd, lg.GompertzFitter()])
    with pytest.raises(ValueError, match="Pass them alone"):
        lg.compare([egd], models=["weibull"])


def test_estimates_with_their_errors(aarset):
    models = {"weibull": "weibull", "held": lg.EGDFitter(fixed={"theta_": 0.3}), "gamma_gompertz": "gamma_gompertz"}
    result = lg.compare(aarset * 1e7, models={**models, "none": KaplanMeierFitter()})
    table = result.estimates
    assert list(table.index.unique("model")) == list(result.table.index)
    peer = WeibullFitter().fit(aarset).summary[["coef", "se(coef)"]].mul([1e7, 1], axis=0)
    assert_allclose(table.loc["weibull"][["estimate", "se"]], peer, rtol=1e-4)
    assert table.estimate["held", "theta_"] == 0.3
    notes = {("held", "theta_"): "fixed", ("gamma_gompertz", "theta_"): "boundary", ("none", ""): "failed"}
    assert table.note[table.note != ""].to_dict() == table.note[table.se.isna()].to_dict() == notes
    latex = table.drop(columns="note").to_latex()
    assert rf"gamma\_gompertz & a\_ & {table.estimate['gamma_gompertz', 'a_']:.3e} & " in latex
    assert "NaN" not in latex and "_" not in latex.replace(r"\_", "")


def test_estimates_of_a_regression():
    fit = lg.ProportionalHazardsFitter().fit(trial(0), "time", "event", formula="arm + x")
    table = lg.compare([fit]).estimates.loc["gompertz"]
    assert list(table.index) == ["a_", "b_", "arm", "x"]
    assert_allclose(table[["estimate", "se"]], fit.summary[["coef", "se(coef)"]])


def test_models_that_agree_only_within_the_data_are_two():
    data = load_larynx()
    table = lg.compare(data.time, data.death, models=["weibull", "gompertz", "haile_gompertz"]).table
    assert table.nll.max() - table.nll.min() < 1e-3
    assert table.same_as.dropna().to_dict() == {"haile_gompertz": "gompertz"}
