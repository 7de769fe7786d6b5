import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

import lifelines_gompertz as lg

from .support import data

plt.switch_backend("Agg")
settings.register_profile("quick", derandomize=True, max_examples=4, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def aarset():
    return data("aarset")[0]


@pytest.fixture
def egd(aarset):
    return lg.EGDFitter().fit(aarset)
