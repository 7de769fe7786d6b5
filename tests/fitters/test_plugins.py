import re
import subprocess
import sys

import autograd.numpy as np
import pandas as pd
import pytest

import lifelines_gompertz as lg

from ..support import ROOT, data

ONE_FILE = '[tool.hatch.build.targets.wheel]\nonly-include = ["odd_gompertz.py"]\n'


def install(source, target):
    options = ["--quiet", "--no-index", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    install(ROOT / "tests" / "plugin", target := tmp_path_factory.mktemp("site"))
    return target


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    yield
    sys.modules.pop("toy_lifetimes", None)


def test_discovery_survives_bad_plugins(installed):
    assert lg.get_fitter("gompertz") is lg.GompertzFitter
    assert "toy_lifetimes" not in sys.modules
    with pytest.warns(UserWarning) as caught:
        found = lg.available_fitters()
    assert sorted(str(each.message).split("'")[1] for each in caught) == ["broken", "egd"]
    assert (found["egd"], found["chen"].__name__, "broken" in found) == (lg.EGDFitter, "ChenFitter", False)


def test_a_plugin_gets_everything(installed, aarset, tmp_path):
    fit, same = lg.get_fitter("chen")().fit(aarset), lg.GWGDFitter(fixed={"b_": 0, "c_": 1}).fit(aarset)
    assert (fit.log_likelihood_, fit.diagnosis_.status) == (pytest.approx(same.log_likelihood_), "interior")
    assert lg.moments.skewness(fit) == pytest.approx(lg.moments.skewness(same), rel=1e-5)
    assert lg.compare(aarset, models=["plain_chen"]).best.log_likelihood_ == pytest.approx(same.log_likelihood_)
    frame = pd.DataFrame({"T": aarset, "x": np.arange(50) % 2})
    ours, theirs = (lg.ProportionalHazardsFitter(each).fit(frame, "T") for each in (same, "plain_chen"))
    assert theirs.hazard_ratios_["x"] == pytest.approx(ours.hazard_ratios_["x"], rel=1e-5)
    for each in (fit, theirs):
        each.save(tmp_path / "fit.json")
        assert lg.load(tmp_path / "fit.json").summary.equals(each.summary)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'gompertz'"):
        lg.get_fitter("Gompetz")


def test_a_formula_that_branches_on_a_parameter(aarset):
    class Branching(lg.LifetimeFitter):
        _fitted_parameter_names, _bounds = ["a_", "b_"], [(0, None), (None, None)]

        def _cumulative_hazard(self, params, times):
            a, b = params
            return a * times if b == 0 else a / b * np.expm1(b * times)

    assert Branching().fit(aarset).log_likelihood_ == pytest.approx(-235.33083, abs=1e-4)


class NaiveEGD(lg.LifetimeFitter):
    _fitted_parameter_names = ["lambda_", "c_", "theta_"]

    def _cumulative_hazard(self, params, times):
        rate, c, theta = params
        return rate / c * (np.exp(c * times) - 1) ** theta


class NaivePowerLomax(lg.LifetimeFitter):
    _fitted_parameter_names = ["alpha_", "beta_", "lambda_"]

    def _cumulative_hazard(self, params, times):
        alpha, beta, scale = params
        return alpha * np.log(1 + times**beta / scale)


@pytest.mark.parametrize(("naive", "careful"), [(NaiveEGD, lg.EGDFitter), (NaivePowerLomax, lg.PowerLomaxFitter)])
@pytest.mark.parametrize("source", ["aarset", "meeker_escobar", "conductors", "growth_hormone"])
@pytest.mark.parametrize("unit", [1, 86_400])
def test_a_formula_that_rounds_badly_gets_the_same_fit(naive, careful, source, unit):
    durations, events = data(source)
    fit, expected = (each().fit(durations * unit, events) for each in (naive, careful))
    assert fit.log_likelihood_ == pytest.approx(expected.log_likelihood_, abs=1e-3)
    assert fit.diagnosis_.status == expected.diagnosis_.status


def test_the_manual_s_model_is_found_by_its_entry_point(tmp_path, monkeypatch, aarset):
    page, source, site = (ROOT / "docs" / "extending.md").read_text("utf8"), tmp_path / "source", tmp_path / "site"
    code, entry_point = (re.search(rf"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "toml"))
    project = (ROOT / "tests" / "plugin" / "pyproject.toml").read_text().partition("[project.entry")[0]
    source.mkdir()
    (source / "odd_gompertz.py").write_text(code, "utf8")
    (source / "pyproject.toml").write_text(project.replace("toy-lifetimes", "odd-gompertz") + entry_point + ONE_FILE)
    install(source, site)
    monkeypatch.syspath_prepend(site)
    monkeypatch.delitem(sys.modules, "odd_gompertz", raising=False)
    fit = lg.compare(aarset, models=["odd_gompertz", "gompertz"]).best
    fit.save(tmp_path / "fit.json")
    assert type(lg.load(tmp_path / "fit.json")).__name__ == "OddGompertzFitter"
