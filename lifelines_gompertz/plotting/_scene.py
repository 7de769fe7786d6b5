"""What the plots share: the fits to draw, their data, and the axes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from .._comparison.result import Comparison
from .._data.interface import Data
from .._data.nonparametric import Empirical
from .._data.observations import Observations
from .._distribution.derived import residual_life
from .._distribution.distribution import Distribution, inverse_cumulative_hazard, log_hazards
from .._fitters.access import View, population_view, solution_of
from .._fitters.coefficient_plots import as_text
from .._fitters.curves import cumulative_band
from .._fitters.reporting import NeedsDataError, check_observable
from .._typing import Array
from .._warnings import quietly

DATA_COLOUR = "0.25"
_DRAWN_FROM_COMPARISON = 4


@dataclass(frozen=True)
class Drawn:
    """One fit, conditional on survival to ``start``."""

    name: str
    view: View
    alpha: float
    start: float = 0.0

    @property
    def label(self) -> str:
        status = self.view.solution.diagnosis.status
        return as_text(self.name if status == "interior" else f"{self.name} ({status})")

    @cached_property
    def distribution(self) -> Distribution:
        return self.view.distribution

    def survival(self, times: Array) -> Array:
        return residual_life(self.distribution, self.start).sf(times - self.start)

    def survival_band(self, times: Array) -> tuple[Array, Array]:
        assert self.view.subjects is not None
        least, most = cumulative_band(self.view.solution, self.view.subjects, times, self.alpha, self.start)
        return np.exp(-most), np.exp(-least)

    def hazard_band(self, times: Array) -> tuple[Array, Array]:
        solution, subjects = self.view
        assert subjects is not None
        return solution.band(lambda values: log_hazards(subjects.distribution(values), times)[1], self.alpha)

    @quietly
    def quantiles(self, failed: Array) -> Array:
        cumulative = self.distribution.cumulative_hazard(self.start) - np.log1p(-failed)
        return inverse_cumulative_hazard(self.distribution, cumulative)


@dataclass(frozen=True)
class Scene:
    """One sample, and the fits to it."""

    rows: Observations
    curve: Empirical
    models: list[Drawn]

    @classmethod
    def of(cls, fits: Any) -> "Scene":
        if isinstance(fits, Scene):
            return fits
        fitters = labelled(fits)
        return cls.showing(
            shared_data(fitters), {name: (population_view(each), each.alpha) for name, each in fitters.items()}
        )

    @classmethod
    def showing(cls, rows: Data, views: Mapping[str, tuple[View, float]]) -> "Scene":
        if not isinstance(rows, Observations):
            raise NeedsDataError("This plot needs individual lifetimes. For a life table, use plot_life_table.")
        check_observable(rows)
        curve = Empirical.of(rows)
        return cls(rows, curve, [Drawn(name, view, alpha, curve.start) for name, (view, alpha) in views.items()])

    @property
    def estimator(self) -> str:
        return "Kaplan-Meier" if self.rows.censoring == "right" else "Turnbull"

    @property
    def times(self) -> Array:
        return np.linspace(self.curve.start, self.curve.end, 400)

    @property
    def steps(self) -> tuple[Array, Array]:
        """Failure times, thinned if there are many, and the fraction failed halfway up each step."""
        curve, stride = self.curve, len(self.curve.times) // 2000 + 1
        return curve.times[::stride], (1 - curve.survival - curve.masses / 2)[::stride]

    def given_entry(self, quantity: str) -> str:
        return given_entry(quantity, self.curve.start)


def given_entry(quantity: str, start: float) -> str:
    return f"{quantity}, given survival to {start:g}" if start else quantity


def labelled(fits: Any, most: int = _DRAWN_FROM_COMPARISON) -> dict[str, Any]:
    """Fitters by distinct labels."""
    if isinstance(fits, Comparison):
        fits = dict(list(fits._distinct.items())[:most])
    if not isinstance(fits, Mapping):
        fitters, fits = fits if isinstance(fits, list | tuple) else [fits], {}
        for fitter in fitters:
            label = getattr(fitter, "label", None)
            label = solution_of(fitter, "This plot").problem.family.name if label is None else label
            label = str(label).removesuffix("_estimate")
            fits[f"{label} ({len(fits) + 1})" if label in fits else label] = fitter
    if not fits:
        raise ValueError("There are no fits to plot.")
    return dict(fits)


def data_of(fitter: Any) -> Data:
    return solution_of(fitter, "This plot").problem.data


def shared_data(fitters: Mapping[str, Any]) -> Data:
    first, *others = map(data_of, fitters.values())
    if not all(each is first or first.is_same_as(each) for each in others):
        raise ValueError("These fits are of different data. Plot each with its own call, passing the same ax.")
    return first


def new_axes(ax: Any, shape: tuple[int, int] = (1, 1)) -> Any:
    """The given Axes, or a new figure with a grid of them."""
    rows, columns = shape
    if ax is None:
        size = (7, 4.8) if shape == (1, 1) else (4.2 * columns, 3.5 * rows)
        return plt.subplots(rows, columns, figsize=size, layout="constrained")[1]
    if np.size(ax) != rows * columns:
        raise ValueError(f"This plot needs {rows * columns} Axes, but ax holds {np.size(ax)}.")
    return ax


def finish(ax: Any, xlabel: str, ylabel: str) -> Any:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend(frameon=False, fontsize="small")
    return ax
