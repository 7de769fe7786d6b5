import gc

import lifelines
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings
from scipy import optimize

import lifelines_gompertz as lg

from .support import data

plt.switch_backend("Agg")
settings.register_profile("quick", derandomize=True, max_examples=4, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """Spare the garbage collector from walking through every imported module, again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def short_simplex(monkeypatch):
    """Cut short the 400 Nelder-Mead steps that lifelines takes before L-BFGS, where its fit is only a test's input."""

    def minimize(*args, method, options, **others):
        limit = {"maxiter": 5} if method == "Nelder-Mead" else {}
        return optimize.minimize(*args, method=method, options=options | limit, **others)

    monkeypatch.setattr(lifelines.fitters, "minimize", minimize)


@pytest.fixture
def aarset():
    return data("aarset")[0]


@pytest.fixture
def egd(aarset):
    return lg.EGDFitter().fit(aarset)
