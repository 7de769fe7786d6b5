"""Reference figures and data that several test files share."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np

import lifelines_gompertz as lg

ROOT = Path(__file__).parents[1]
MODELS = list(lg.available_fitters())
PAPER_MODELS = ["egd", "pwg", "egg", "rgo", "egwgd"]
UNIT_DEPENDENT = {"pwg", "weighted_gompertz", "kannisto"}


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def data(name):
    """Durations and events, by the names that the reference fits use."""
    if name == "meeker_escobar_complete":
        durations = data("meeker_escobar")[0]
        return durations, np.ones(len(durations), dtype=int)
    if name == "mccool_type2":
        ordered = np.sort(data("mccool")[0])
        return ordered.clip(max=ordered[7]), (np.arange(10) < 8).astype(int)
    frame = getattr(lg.datasets, f"load_{name}")()
    return frame.duration.to_numpy(dtype=float), frame.event.to_numpy()


def example(name):
    """A distribution of the model, at the first of its reference parameters."""
    row = next(row for row in reference("functions") if row["model"] == name)
    return lg.get_fitter(name).distribution(**row["parameters"])


def exact_log_likelihood(cumulative_hazard, durations, events):
    """From a cumulative hazard written in mpmath."""
    return mp.fsum(
        (mp.log(mp.diff(cumulative_hazard, t)) if event else 0) - cumulative_hazard(t)
        for t, event in zip(map(mp.mpf, durations), events, strict=True)
    )
