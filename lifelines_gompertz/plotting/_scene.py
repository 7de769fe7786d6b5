"""What the plots share: the fits to draw, their data, and the axes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from .._analyses.comparison import Comparison
from .._distribution.derived import log_increase
from .._distribution.distribution import Distribution, FamilyMember
from .._estimation.empirical import Empirical
from .._estimation.fit import Fit
from .._estimation.sample import likelihood_of, same_data
from .._fitter.adapters import data_of, fit_of, rows_of
from .._input.observations import Observations
from .._typing import Array
from .._warnings import quietly

DATA_COLOUR = "0.25"
_DRAWN_FROM_COMPARISON = 4


@dataclass(frozen=True)
class Drawn:
    """One fit, conditional on survival to ``start``."""

    name: str
    fit: Fit
    alpha: float
    start: float = 0.0

    @property
    def label(self) -> str:
        status = self.fit.diagnosis.status
        return self.name if status == "interior" else f"{self.name} ({status})"

    @cached_property
    def distribution(self) -> Distribution:
        return FamilyMember(self.fit.model, self.fit.values)

    @quietly
    def log_hazard_sum(self, times: Array, values: Array | None = None) -> Array:
        curve = (self.distribution if values is None else FamilyMember(self.fit.model, values))._log_hazards
        return (log_increase(curve, self.start, times - self.start) if self.start else curve(times))[0]

    @quietly
    def survival(self, times: Array) -> Array:
        return np.exp(-np.exp(self.log_hazard_sum(times)))

    @quietly
    def quantiles(self, failed: Array) -> Array:
        return self.distribution._inverse(self.distribution.cumulative_hazard(self.start) - np.log1p(-failed))


@dataclass(frozen=True)
class Scene:
    rows: Observations
    curve: Empirical
    models: list[Drawn]

    @classmethod
    def of(cls, fits: Any) -> "Scene":
        if isinstance(fits, Scene):
            return fits
        fitters = labelled(fits)
        rows = rows_of(next(iter(fitters.values())), "This plot")
        curve = Empirical.of(rows)
        return cls(rows, curve, [Drawn(name, fit_of(each), each.alpha, curve.start) for name, each in fitters.items()])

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
        return f"{quantity}, given survival to {self.curve.start:g}" if self.curve.start else quantity


def labelled(fits: Any) -> dict[str, Any]:
    """Fitters by distinct labels, checked to share their data."""
    if isinstance(fits, Comparison):
        fits = {name: fits.fits[name] for name in fits._weights.index[:_DRAWN_FROM_COMPARISON]}
    if not isinstance(fits, Mapping):
        fitters, fits = fits if isinstance(fits, list | tuple) else [fits], {}
        for fitter in fitters:
            label = str(getattr(fitter, "label", None)).removesuffix("_estimate")
            fits[f"{label} ({len(fits) + 1})" if label in fits else label] = fitter
    if not fits:
        raise ValueError("There are no fits to plot.")
    first, *others = (data_of(each, "This plot") for each in fits.values())
    if others and not all(map(partial(same_data, likelihood_of(first)), map(likelihood_of, others))):
        raise ValueError("These fits are of different data. Plot each with its own call, passing the same ax.")
    return dict(fits)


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
