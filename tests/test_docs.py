"""The code in the README, the manual, the docstrings and the examples runs."""

import doctest
import re
import runpy
import sys

import pytest

import lifelines_gompertz as lg

from .support import ROOT

PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text("utf8")
]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page):
    namespace = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf8"), re.DOTALL)), namespace)
    assert namespace["lg"] is lg


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_examples(script, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(script, run_name="__main__")
    assert list(tmp_path.rglob("*.png"))


def test_public_names_are_documented_and_their_examples_run():
    reference, runner = (ROOT / "docs" / "api.md").read_text("utf8"), doctest.DocTestRunner(verbose=False)
    for name in lg.__all__:
        assert f"::: lifelines_gompertz.{name}\n" in reference
        runner.run(doctest.DocTestParser().get_doctest(getattr(lg, name).__doc__, {"lg": lg}, name, None, 0))
    assert runner.failures == 0 < runner.tries
