"""The plots that lifelines' regressions have."""

from typing import Any

import numpy as np
import pandas as pd

_STYLE = {"c": "k", "fmt": "s", "markerfacecolor": "white", "markeredgewidth": 1.25, "elinewidth": 1.25, "capsize": 3}


def as_text(label: object) -> str:
    """Matplotlib reads dollar signs as mathematics, and leaves a leading underscore out of a legend."""
    text = str(label).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def forest_plot(table: pd.DataFrame, reference: float, title: str, ax: Any, style: dict[str, Any]) -> Any:
    """``table`` has the estimates and their lower and upper bounds, by label."""
    import matplotlib.pyplot as plt

    ax, (centre, lower, upper) = ax or plt.gca(), table.to_numpy().T
    ax.errorbar(centre, range(len(table)), xerr=[centre - lower, upper - centre], **_STYLE | style)
    ax.axvline(reference, linestyle="dashed", linewidth=1, alpha=0.65, color="k")
    ax.set_yticks(range(len(table)), [as_text(each) for each in table.index])
    ax.set(xlabel=title, ylim=(-0.6, len(table) - 0.4))
    return ax


def varied_subjects(typical: pd.DataFrame, covariates: Any, values: Any) -> pd.DataFrame:
    """The typical subject, once for each value of some covariates."""
    names = [
        str(each) for each in (covariates if isinstance(covariates, list | np.ndarray | pd.Index) else [covariates])
    ]
    # As objects, numbers stay numbers beside the names of categories.
    table = np.array(values, dtype=object).reshape(len(np.atleast_1d(values)), -1)
    if table.shape[1] != len(names):
        raise ValueError("The number of covariates must equal to second dimension of the values array.")
    if missing := [name for name in names if name not in typical]:
        raise KeyError(f"The covariate {missing[0]!r} is not in the model, which reads {list(typical)}.")
    subjects = typical.iloc[[0] * len(table)].copy()
    subjects.index = [
        as_text(", ".join(f"{name}={value}" for name, value in zip(names, row, strict=True))) for row in table
    ]
    for name, column in zip(names, table.T, strict=True):
        subjects[name] = column
    return subjects.infer_objects()
