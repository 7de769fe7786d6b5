"""The code in the README, the manual, the docstrings and the examples runs."""

import doctest
import importlib
import re
import runpy
import sys
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import lifelines_gompertz as lg

from ..support import ROOT

run_page, NUMBER = runpy.run_path(ROOT / "docs" / "refresh.py")["run_page"], re.compile(r"\d+\.?\d*")
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text("utf8")
]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages_run_and_print_what_they_show(page):
    blocks = list(run_page(page.read_text("utf8")))
    assert blocks
    for block, printed in blocks:
        if block["text"] is not None:
            assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", block["text"]).split()
            for found, shown in zip(NUMBER.findall(printed), NUMBER.findall(block["text"]), strict=True):
                # Another processor may round the last digit the other way.
                assert float(found) == pytest.approx(float(shown), abs=1.1 * 10.0 ** -len(shown.partition(".")[2]))


@pytest.fixture
def without_layout(monkeypatch):
    """Figures are still drawn and saved, but not drawn a second time to space their panels."""
    save = Figure.savefig

    def savefig(figure, *args, **options):
        figure.set_layout_engine(None)
        save(figure, *args, **options)

    monkeypatch.setattr(Figure, "savefig", savefig)


@pytest.mark.slow
@pytest.mark.usefixtures("without_layout")
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_examples(script, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [script.name])
    # The scripts treat each truth of a study alike, so two stand for all.
    studies = importlib.import_module("papers.studies")
    for name, design in [("EGD", studies.EGD), ("EGG", studies.EGG)]:
        monkeypatch.setattr(studies, name, replace(design, truths=design.truths[:2]))
    runpy.run_path(script, run_name="__main__")
    assert list(tmp_path.rglob("*.png"))


def test_public_names_are_documented_and_their_examples_run():
    reference, runner = (ROOT / "docs" / "api.md").read_text("utf8"), doctest.DocTestRunner(verbose=False)
    for name in lg.__all__:
        assert f"::: lifelines_gompertz.{name}\n" in reference
        runner.run(doctest.DocTestParser().get_doctest(getattr(lg, name).__doc__, {"lg": lg}, name, None, 0))
    assert runner.failures == 0 < runner.tries
