"""The layers, the public surface and the wheel."""

import ast
import subprocess
import sys

import pytest

import lifelines_gompertz as lg

from ..support import ROOT

LAYERS = [
    {"_typing", "_registry", "_warnings", "_progress", "datasets"},
    {"_numerics"},
    {"hazards"},
    {"_data"},
    {"_formula"},
    {"_likelihood"},
    {"_optimize"},
    {"_results"},
    {"_distribution"},
    {"_resampling"},
    {"_fitters"},
    {"_models", "_limiting_models"},
    {"moments", "entropy", "reliability", "censoring", "demography"},
    {"inference", "_simulation", "_checking"},
    {"_comparison"},
    {"plotting", "__init__"},
]
SIZES = {"aarset": 50, "meeker_escobar": 30, "mccool": 10, "glass_fibres": 63, "glass_fibres_50": 50}
SIZES |= {"growth_hormone": 35, "drug_mortality": 65, "conductors": 59, "carbon_fibres": 63}


def test_imports_point_down_the_layers():
    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in ROOT.glob("lifelines_gompertz/**/*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts[1:]
        for node in ast.walk(ast.parse(path.read_text("utf8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and node.module:
                assert height[node.module.split(".")[0]] <= height[parts[0]], path


@pytest.mark.parametrize("name", SIZES)
def test_datasets(name):
    frame = getattr(lg.datasets, f"load_{name}")()
    assert (list(frame), len(frame)) == (["duration", "event"], SIZES[name])


@pytest.mark.slow
def test_the_wheel_runs_the_main_job_outside_the_checkout(tmp_path):
    options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", tmp_path]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, ROOT], check=True)
    code = f"import runpy; print(runpy.run_path({str(ROOT / 'examples' / 'quickstart.py')!r})['lg'].__file__)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert "-225.619" in printed
    assert str(tmp_path / "lifelines_gompertz") in printed
    assert (tmp_path / "quickstart.png").exists()
    assert (tmp_path / "lifelines_gompertz" / "py.typed").exists()
