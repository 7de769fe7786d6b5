"""A saved fit opens whole, and a damaged file is refused."""

import hashlib
import json
import os
from contextlib import suppress

import lifelines
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from lifelines.datasets import load_gbsg2
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lifelines_gompertz as lg
from lifelines_gompertz._fitters.file_format import write_document

from ..support import MODELS, ROOT, data, reference, trial

GBSG = load_gbsg2().rename(columns={"tsize": "tumour size"})
SAVED = sorted((ROOT / "tests" / "saved").glob("*.json"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


def reloaded(fit, path, capsys):
    fit.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded, printed = lg.load(path), []
    for each in (fit, loaded):
        each.print_summary(decimals=8)
        printed.append(capsys.readouterr().out)
    assert (type(loaded), loaded.diagnosis_, printed[1]) == (type(fit), fit.diagnosis_, printed[0])
    assert path.stat().st_size < 15_000
    return loaded


@pytest.mark.parametrize("name", MODELS)
def test_every_model_round_trips(name, aarset, path, capsys):
    fit = lg.get_fitter(name)().fit(aarset, label="Gerät", alpha=0.1)
    loaded = reloaded(fit, path, capsys)
    for table in ("hazard_", "confidence_interval_survival_function_", "variance_matrix_"):
        assert_frame_equal(getattr(loaded, table), getattr(fit, table), check_exact=True)


def test_options_round_trip_and_the_data_stay_behind(aarset, path, capsys):
    fit = lg.EGDFitter(fixed={"theta_": 0.5})
    loaded = reloaded(
        fit.fit_interval_censoring(aarset, aarset + 1, timeline=[1, 7, np.inf], ci_labels=("l", "u")), path, capsys
    )
    assert_frame_equal(loaded.confidence_interval_, fit.confidence_interval_)
    for analysis in (
        lg.goodness_of_fit,
        lg.inference.profile_intervals,
        lg.plotting.plot_pp,
        lambda fit: fit.event_table,
        lambda fit: fit.weights,
    ):
        with pytest.raises(ValueError, match="needs the original data"):
            analysis(loaded)
    assert loaded.fit(aarset).theta_ == 0.5


@pytest.mark.parametrize("kind", [lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter])
@pytest.mark.parametrize(
    "formula",
    [
        None,
        "1",
        "horTh * tgrade + np.log(pnodes) + I(age ** 2) + I(progrec > 20)",
        "bs(age, df=4) + C(tgrade, Treatment('II')) + center(`tumour size`) + poly(pnodes, 2)",
        "C(tgrade, contr.sum) + menostat:scale(age) + C(pnodes > 3)",
    ],
)
def test_regressions_round_trip(kind, formula, path, capsys):
    fit = kind(penalizer=0.001).fit(GBSG, "time", "cens", formula=formula, robust=True)
    loaded = reloaded(fit, path, capsys)
    assert_frame_equal(loaded.predict_survival_function(GBSG[5:8]), fit.predict_survival_function(GBSG).iloc[:, 5:8])
    assert loaded.score(GBSG) * len(GBSG) == pytest.approx(fit.log_likelihood_)
    assert loaded.median_survival_time_ == fit.median_survival_time_


def test_dotted_names_and_binned_covariates(path, capsys):
    df = GBSG.assign(**{"age.band": pd.cut(GBSG.age, [0, 45, 60, 99]), "p.nodes": GBSG.pnodes})
    fit = lg.ProportionalHazardsFitter().fit(df, "time", "cens", formula="age.band + np.log(`p.nodes`)")
    assert (
        len(reloaded(fit, path, capsys).plot_partial_effects_on_outcome("age.band", df["age.band"].unique()).lines) == 4
    )


@pytest.mark.parametrize("source", SAVED, ids=lambda source: source.stem)
def test_files_of_each_version_give_their_frozen_figures(source):
    """The figures are those of release f4f8142. Like the files, they are never rewritten."""
    fit, frozen = lg.load(source), reference("saved")[source.stem]
    subjects = GBSG.head(3).assign(arm=[0, 1, 1], x=[-1, 0.5, 2])
    model = fit.given(subjects) if hasattr(fit, "given") else fit
    survival = lg.inference.delta_intervals(model, lambda each: each.sf(frozen["times"]))
    found = {
        "AIC": fit.AIC_,
        "coef": fit.summary["coef"],
        "se": fit.summary["se(coef)"],
        "survival": survival.estimate,
        "survival_se": survival.se,
    }
    assert (fit.diagnosis_.status, fit.diagnosis_.limit) == (frozen["status"], frozen["limit"])
    for name, values in found.items():
        assert_allclose(values, np.array(frozen[name], dtype=float), rtol=1e-7, err_msg=name)


def test_version_1_files_agree_with_a_fresh_fit():
    folder = ROOT / "tests" / "saved"
    fit, again = lg.load(folder / "v1_univariate.json"), lg.EGDFitter().fit(*data("growth_hormone"))
    assert fit.diagnosis_.limit == "weibull"
    assert_allclose(fit.confidence_interval_survival_function_, again.confidence_interval_survival_function_, atol=1e-5)
    fit = lg.load(folder / "v1_regression.json")
    again = lg.ProportionalHazardsFitter().fit(GBSG, "time", "cens", formula=fit.formula)
    assert_allclose(fit.predict_median(GBSG), again.predict_median(GBSG), rtol=1e-5)
    assert_allclose(fit.standard_errors_, again.standard_errors_, rtol=1e-4)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "[]", "not a fit"),
        (lambda text: text.replace("-225.", "-226."), "checksum"),
        (lambda text: text.replace('"fixed"', '"fxed"'), "damaged"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "newer.*Upgrade"),
    ],
)
def test_bad_files(egd, path, damage, message):
    egd.save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        lg.load(path)


def test_a_missing_plugin_is_named(egd, path):
    egd.save(path)
    document = json.loads(path.read_text())
    del document["sha256"]
    write_document(path, document | {"model": "gone"})
    with pytest.raises(ValueError, match="Install the plugin.*'gone'"):
        lg.load(path)


@pytest.mark.parametrize("code", ["open({!r}, 'w')", "np.save({!r}, age)", "age.to_csv({!r})", "I(open({!r}, 'w'))"])
def test_nothing_in_a_file_is_executed(path, tmp_path, code):
    lg.ProportionalHazardsFitter().fit(GBSG, "time", "cens", formula="np.log(age)").save(path)
    document = json.loads(path.read_text())
    details = document["regression"]["formulas"][0]
    details["formula"] = details["design"]["factors"][0]["expression"] = code.format(str(tmp_path / "marker"))
    del document["sha256"]
    write_document(path, document)
    with pytest.raises(ValueError, match="not a column, arithmetic or a supported function"):
        lg.load(path).predict_median(GBSG)
    assert os.listdir(tmp_path) == [path.name]


def test_a_failed_save_keeps_the_old_file(egd, path, monkeypatch):
    path.write_text("old")
    with pytest.raises(ValueError, match="general code"):
        lg.ProportionalHazardsFitter().fit(GBSG, "time", "cens", formula="age.clip(40, 60)").save(path)
    monkeypatch.setattr(os, "fsync", lambda _: os.close(-1))
    with pytest.raises(OSError):
        egd.save(path)
    assert (path.read_text(), os.listdir(path.parent)) == ("old", [path.name])


def test_an_unregistered_model_needs_its_class(aarset, path):
    class Mine(lg.EGDFitter):
        pass

    Mine().fit(aarset).save(path)
    with pytest.raises(ValueError, match="model=Mine"):
        lg.load(path)
    assert lg.load(path, model=Mine).theta_ == pytest.approx(0.385, abs=1e-3)


@pytest.mark.parametrize("name", ["weibull", "log_normal", "gamma"])
def test_a_model_known_by_name_loads_by_itself(aarset, path, name):
    fit = lg.compare(aarset, models=[name]).best
    fit.save(path)
    assert_frame_equal(lg.load(path).summary, fit.summary)
    fit = lg.AcceleratedFailureTimeFitter(name).fit(GBSG, "time", "cens", formula="age")
    fit.save(path)
    assert_frame_equal(lg.load(path).summary, fit.summary)


def resealed(document):
    content = {key: value for key, value in document.items() if key != "sha256"}
    return json.dumps(content | {"sha256": hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()})


def test_a_file_past_the_limits_is_refused(egd, path):
    egd.save(path)
    document = json.loads(path.read_text())
    document["timeline"]["num"] = 10**9
    for text, limit in [(resealed(document), "10,000,000"), ("[" * 10**5, "32 levels")]:
        path.write_text(text)
        with pytest.raises(ValueError, match=f"limit of {limit}"):
            lg.load(path)
    os.truncate(path, 300 * 2**20)
    with pytest.raises(ValueError, match="limit of 256 MB"):
        lg.load(path)


ODD_VALUES = [None, True, -1, 0, 1.5, 10**30, "", "nan", "x", [], [1], [[]], {}, {"a": 1}]


@settings(max_examples=75, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(SAVED), st.floats(0, 1, exclude_max=True), st.integers(0, 3), st.binary(max_size=3))
def test_a_file_with_changed_bytes_loads_right_or_is_refused(path, source, share, length, replacement):
    content = source.read_bytes()
    start = int(share * len(content))
    path.write_bytes(content[:start] + replacement + content[start + length :])
    with suppress(ValueError):
        assert_frame_equal(lg.load(path).summary, lg.load(source).summary)


def places(node):
    """Every container in a document, with each of its keys."""
    for key in node if isinstance(node, dict) else range(min(len(node), 2)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


@settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(SAVED), st.integers(0, 10**6), st.sampled_from([*ODD_VALUES, "delete"]))
def test_a_resealed_file_with_a_wrong_field_works_or_is_refused(path, source, choice, value):
    document = json.loads(source.read_text())
    container, key = (found := list(places(document)))[choice % len(found)]
    if value == "delete":
        del container[key]
    else:
        container[key] = value
    path.write_text(resealed(document))
    with suppress(ValueError), np.errstate(all="ignore"):
        fit = lg.load(path)
        model = fit.given(fit._central_values) if hasattr(fit, "given") else fit
        assert len(fit.summary) == len(fit.params_)
        assert not model.predict(1.0) > 1


@pytest.mark.parametrize(
    ("kind", "knots", "other_knots"),
    [(lifelines.SplineFitter, [0.5, 2, 6], [0.5, 2.1, 6]), (lifelines.PiecewiseExponentialFitter, [2], [2.1])],
)
def test_knots_are_saved_and_other_knots_are_refused(kind, knots, other_knots, tmp_path):
    df, path = trial(0, 60), tmp_path / "fit.json"
    fit = lg.ProportionalHazardsFitter(kind(knots)).fit(df, "time", "event", formula="x")
    fit.save(path)
    for model in (None, kind, kind(knots)):
        assert lg.load(path, model=model).predict_median(df).equals(fit.predict_median(df))
    with pytest.raises(ValueError, match="another curve"):
        lg.load(path, model=kind(other_knots))


def test_a_changed_formula_is_refused_and_no_intact_file_is_called_damaged(tmp_path):
    def plugin(power):
        def formula(self, params, times):
            return params[0] * times + params[1] * times**power

        return type(
            "Mine", (lg.LifetimeFitter,), {"_fitted_parameter_names": ["a_", "b_"], "_cumulative_hazard": formula}
        )

    path = tmp_path / "fit.json"
    lg.ProportionalHazardsFitter(plugin(2)).fit(trial(0), "time", "event", formula="x").save(path)
    for model, words in [(plugin(2.01), "another curve"), (42, "parametric"), (lifelines.SplineFitter, "knot_loc")]:
        with pytest.raises((ValueError, TypeError), match=words) as caught:
            lg.load(path, model=model)
        assert "damaged" not in str(caught.value).replace(str(path), "")
