"""What a user's type checker makes of the results."""

import re

import pytest

from ..support import ROOT

PROGRAM = """
import lifelines_gompertz as lg
from lifelines_gompertz import EDGFitter

fit = lg.EGDFitter().fit([1, 2, 3])
reveal_type(fit.simplified())
reveal_type(fit.diagnosis_.status)
reveal_type(fit.distribution_.mean())
reveal_type(lg.load("fit.json"))
reveal_type(lg.compare([1, 2, 3]).best)
"""


@pytest.mark.slow
def test_results_have_real_types_and_a_misspelt_import_is_caught(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(ROOT)
    (tmp_path / "program.py").write_text(PROGRAM)
    report = api.run([str(tmp_path / "program.py")])[0]
    simplified, status, mean, loaded, best = re.findall(r'Revealed type is "(.*)"', report)
    assert "LifetimeFitter" in simplified and status.endswith("str") and mean.endswith("float")
    assert all("LifetimeFitter" in each and "ProportionalHazardsFitter" in each for each in (loaded, best))
    assert 'has no attribute "EDGFitter"' in report
