"""No global state moves, on any backend or thread."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import lifelines_gompertz as lg


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_no_global_state_moves_on_a_backend(aarset, backend):
    models, before = ["gompertz", "egd", "rgo", "weibull", "log_normal"], (warnings.filters[:], np.geterr())
    with joblib.parallel_config(backend=backend):
        table = lg.compare(aarset, models=models, n_jobs=2).table
    assert (warnings.filters, np.geterr()) == before
    assert_frame_equal(table, lg.compare(aarset, models=models).table)


def test_each_thread_keeps_its_own_error_state(aarset):
    def state_after_a_fit(setting):
        np.seterr(all=setting)
        lg.EGDFitter().fit(aarset).distribution_.mean()
        return set(np.geterr().values())

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(state_after_a_fit, ["warn", "print"] * 4)) == [{"warn"}, {"print"}] * 4
