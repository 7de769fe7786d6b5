"""The plots that lifelines' regressions have, and the text and ink that every plot shares."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType, LineStyleType

#: Curves differ in these as well as in colour, for print in grey.
DASHES: list["LineStyleType"] = ["-", "--", "-.", ":", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 3))]
_PARTS_PER_LINE = 5


def ink() -> "ColorType":
    """Black, or what stands for it in the user's style."""
    from matplotlib import rcParams

    return rcParams["text.color"]


def joined(parts: Sequence[str]) -> str:
    """The parts of a label, a few to a line."""
    starts = range(0, len(parts), _PARTS_PER_LINE)
    return ",\n".join(", ".join(parts[start : start + _PARTS_PER_LINE]) for start in starts)


def as_text(label: object) -> str:
    """Matplotlib reads dollar signs as mathematics, and leaves a leading underscore out of a legend."""
    text = str(label).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def forest_plot(table: pd.DataFrame, reference: float, title: str, ax: "Axes | None", style: dict[str, Any]) -> "Axes":
    """``table`` has the estimates and their lower and upper bounds, by label."""
    import matplotlib.pyplot as plt
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    ax = ax or plt.gca()
    centre, lower, upper = table.to_numpy().T
    ours = {"color": ink(), "fmt": "s", "markerfacecolor": ax.get_facecolor(), "elinewidth": 1.25, "capsize": 3}
    style = ours | normalize_kwargs(style, Line2D)
    ax.errorbar(centre, range(len(table)), xerr=[centre - lower, upper - centre], **style)
    ax.axvline(reference, linestyle="dashed", linewidth=1, alpha=0.65, color=ink())
    ax.set_yticks(range(len(table)), [as_text(each) for each in table.index])
    ax.set(xlabel=title, ylim=(-0.6, len(table) - 0.4))
    return ax


def varied_subjects(typical: pd.DataFrame, covariates: Any, values: Any) -> pd.DataFrame:
    """The typical subject, once for each value of some covariates."""
    is_several = isinstance(covariates, list | np.ndarray | pd.Index)
    names = list(map(str, covariates if is_several else [covariates]))
    # As objects, numbers stay numbers beside the names of categories.
    table = np.array(values, dtype=object).reshape(len(np.atleast_1d(values)), -1)
    if table.shape[1] != len(names):
        raise ValueError("The number of covariates must equal to second dimension of the values array.")
    if missing := [name for name in names if name not in typical]:
        raise KeyError(f"The covariate {missing[0]!r} is not in the model, which reads {list(typical)}.")
    subjects = typical.iloc[[0] * len(table)].copy()
    subjects.index = [as_text(", ".join(map("{}={}".format, names, row))) for row in table]
    for name, column in zip(names, table.T, strict=True):
        subjects[name] = column
    return subjects.infer_objects()


def describe(rows: pd.DataFrame | pd.Series, covariates: pd.Index) -> tuple[str, ...]:
    """The covariates that these subjects have in common, as in "arm = 1"."""
    frame = rows.to_frame().T if isinstance(rows, pd.Series) else rows
    columns = {name: column for name, column in frame.items() if str(name) in covariates}
    shared = {name: column.iloc[0] for name, column in columns.items() if column.nunique() == 1}
    parts = [f"{name} = {value:{'g' * isinstance(value, float)}}" for name, value in shared.items()]
    return (*parts, f"average of {len(frame)}") if len(frame) > 1 else tuple(parts)
