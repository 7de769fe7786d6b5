"""The Monte Carlo designs of the EGD and EGG papers."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

import lifelines_gompertz as lg

from .published import EGG_STUDY, distribution, show, values_in


@dataclass(frozen=True)
class Design:
    """A model's true parameters, as text, and the samples to draw from each."""

    model: str
    truths: Sequence[str]
    sizes: Sequence[int]
    replicates: int


EGD = Design(
    "egd",
    [
        "lambda_=0.3 c_=0.2 theta_=1.4",
        "lambda_=0.4 c_=0.3 theta_=2.9",
        "lambda_=0.7 c_=0.6 theta_=1.1",
        "lambda_=0.7 c_=0.6 theta_=1.7",
    ],
    sizes=[*range(15, 60, 2), 60],
    replicates=1000,
)
EGG = Design("egg", list(EGG_STUDY.parameters.unique()), sizes=[25, 50, 75, 100], replicates=5000)


def read_options(description: str | None) -> argparse.Namespace:
    """The command line of a script that simulates."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--full", action="store_true", help="use the papers' sample sizes and replicates")
    parser.add_argument("--jobs", type=int, default=1, help="the number of workers")
    return parser.parse_args()


def simulate(design: Design, jobs: int = 1) -> dict[str, pd.DataFrame]:
    """A study for each truth, with the symmetric intervals that the papers use."""
    print(f"\n{design.replicates} replicates at n = {', '.join(map(str, design.sizes))}")
    models = {truth: distribution(design.model, **values_in(truth)) for truth in design.truths}
    return {
        truth: lg.simulation_study(model, design.sizes, design.replicates, scale="linear", rng=0, n_jobs=jobs)
        for truth, model in models.items()
    }


def show_egg_study(studies: dict[str, pd.DataFrame]) -> None:
    """Print the EGG paper's Table 2, with ours beside it at the sizes that were run."""
    for truth, study in studies.items():
        printed = EGG_STUDY[EGG_STUDY.parameters == truth].astype({"n": int}).set_index(["n", "parameter"])
        ours = study.reindex(printed.index)
        columns = {
            (name, source): table[name]
            for name in ("bias", "mse", "coverage", "width")
            for source, table in [("printed", printed), ("ours", ours)]
        }
        table = pd.DataFrame(columns | {("interior", "share"): ours.interior})
        show(f"Table 2 at {truth}. Ours are over the interior fits", table, "{:.3g}")
