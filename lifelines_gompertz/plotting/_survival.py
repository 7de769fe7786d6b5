"""Fitted survival against the Kaplan-Meier curve, within the follow-up and beyond it."""

from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._comparison.result import Comparison
from .._data.nonparametric import Empirical, discrete_hazards, sum_at_risk
from .._data.observations import Observations
from .._distribution.subjects import subjects_of
from .._fitters.access import View, groups_of, population_view, solution_of
from .._fitters.coefficient_plots import as_text
from .._typing import Array
from .._warnings import quietly
from ._curves import histogram, limit_height
from ._scene import DATA_COLOUR, Drawn, Scene, data_of, finish, given_entry, labelled, new_axes, shared_data

_LINES = ("-", "--", ":", "-.")
_EXTRAPOLATED_FROM_COMPARISON = 10


def plot_against_kaplan_meier(
    fits: Any, ax: Any = None, *, by: Hashable = None, ci_show: bool = True, at_risk_counts: bool = False
) -> Any:
    """Fitted survival against the Kaplan-Meier curve. Fits to different samples get a curve and a colour each.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        For a regression, a column of its frame with at most 12 values. Each group's curve is drawn
        against the fitted survival averaged over its rows.
    ci_show : bool
        Draw the confidence bands.
    at_risk_counts : bool
        Write the numbers at risk under the axis. It needs right-censored data.

    Returns
    -------
    Axes
    """
    scenes = (
        [fits]
        if isinstance(fits, Scene)
        else _by_sample(labelled(fits))
        if by is None
        else _by_column(labelled(fits), by)
    )
    if at_risk_counts and (censoring := {scene.rows.censoring for scene in scenes} - {"right"}):
        raise ValueError(f"The numbers at risk are not known under {censoring.pop()} censoring.")
    ax, is_alone = new_axes(ax), len(scenes) == 1
    for number, scene in enumerate(scenes):
        _draw_sample(ax, scene, None if is_alone else f"C{number}", ci_show)
    if not is_alone:
        ax.plot([], [], color=DATA_COLOUR, linewidth=1, drawstyle="steps", label=f"Steps: {scenes[0].estimator}")
    starts = {scene.curve.start for scene in scenes}
    finish(ax, "Time", scenes[0].given_entry("Survival") if len(starts) == 1 else "Survival from the first entry")
    if at_risk_counts:
        _write_at_risk(ax, scenes)
    return ax


def plot_extrapolation(fits: Any, horizon: float | None = None, ax: Any = None) -> Any:
    """Survival and hazard out to a horizon, with the end of follow-up marked.

    Parameters
    ----------
    fits : fitted model, or several
        Of a comparison, the best ten are drawn.
    horizon : float, optional
        By default, that of the comparison.
    ax : array of two matplotlib Axes, optional

    Returns
    -------
    ndarray of Axes
    """
    horizon = fits._horizon if horizon is None and isinstance(fits, Comparison) else horizon
    fitters = labelled(fits, _EXTRAPOLATED_FROM_COMPARISON)
    data = shared_data(fitters)
    start, end = data.start, data.span[1]
    if horizon is None or not start < horizon < np.inf:
        raise ValueError(f"Give a finite horizon after the start of follow-up, not {horizon!r}.")
    axes, times = new_axes(ax, (1, 2)), np.linspace(start, horizon, 600)[1:]
    left, right = np.ravel(axes)
    models = [Drawn(name, population_view(each), each.alpha, start) for name, each in fitters.items()]
    hazards = [model.distribution.hazard(times) for model in models]
    is_excess, rates = data.background is not None, np.median(hazards, axis=1)
    if isinstance(data, Observations) and not is_excess and data.latest is None:
        scene = Scene(data, Empirical.of(data), models)
        edges, masses = histogram(scene, None)
        rates = masses / np.maximum(np.diff(scene.curve.area(edges)), 1e-300)
        _draw_steps(left, scene, DATA_COLOUR, scene.estimator)
        right.stairs(rates, edges, baseline=None, color=DATA_COLOUR)
    for model, hazard in zip(models, hazards, strict=True):
        left.plot(times, model.survival(times), label=model.label)
        right.plot(times, hazard)
    for panel in (left, right):
        panel.axvline(end, color="0.6", linestyle=":", label="End of follow-up")
    limit_height(right, rates, hazards)
    right.set(xlabel="Time", ylabel="Excess hazard" if is_excess else "Hazard")
    finish(left, "Time", given_entry("Relative survival" if is_excess else "Survival", start)).set_ylim(0, 1.02)
    return axes


def _by_sample(fitters: dict[str, Any]) -> list[Scene]:
    groups: list[dict[str, Any]] = []
    for name, fitter in fitters.items():
        same = next((each for each in groups if data_of(next(iter(each.values()))).is_same_as(data_of(fitter))), None)
        if same is None:
            groups.append(same := {})
        same[name] = fitter
    return [Scene.of(each) for each in groups]


def _by_column(fitters: dict[str, Any], by: Hashable) -> list[Scene]:
    views: dict[Hashable, dict[str, tuple[View, float]]] = {}
    samples = {}
    for name, fitter in fitters.items():
        solution, groups = solution_of(fitter, "This plot"), groups_of(fitter, by)
        for code, level in enumerate(groups.categories):
            members = np.flatnonzero(groups.codes == code)
            label = f"{by} = {level}" + f", {name}" * (len(fitters) > 1)
            views.setdefault(level, {})[label] = View(solution, subjects_of(solution.problem, members)), fitter.alpha
            samples[level] = solution.problem.rows.take(members)
    return [Scene.showing(samples[level], each) for level, each in views.items()]


def _draw_sample(ax: Any, scene: Scene, colour: str | None, ci_show: bool) -> None:
    """Among several samples each has one colour, and its models differ in their dashes."""
    times = scene.times
    _draw_steps(ax, scene, colour or DATA_COLOUR, None if colour else scene.estimator)
    if ci_show and not colour and scene.rows.censoring == "right":
        ax.fill_between(times, *_kaplan_meier_band(scene), step="post", color=DATA_COLOUR, alpha=0.12, linewidth=0)
    for model, dashes in zip(scene.models, cycle(_LINES if colour else "-")):
        (line,) = ax.plot(times, model.survival(times), dashes, color=colour, label=model.label)
        if ci_show:
            ax.fill_between(times, *model.survival_band(times), color=line.get_color(), alpha=0.18, linewidth=0)


def _draw_steps(ax: Any, scene: Scene, colour: Any, label: str | None) -> None:
    curve = scene.curve
    knots = np.concatenate([[curve.start], curve.times, [curve.end]])
    ax.step(knots, curve.at(knots), where="post", color=colour, linewidth=1.1, label=label)


@quietly
def _kaplan_meier_band(scene: Scene) -> Array:
    """Greenwood's, on the log of the cumulative hazard, as in lifelines."""
    rows = scene.rows.take(scene.rows.weights > 0)
    times, hazards = discrete_hazards(rows, rows.exact)
    variances = np.cumsum(hazards / (1 - hazards) / sum_at_risk(rows, times, rows.exact, None, rows.weights))
    survival, error = (
        scene.curve.at(scene.times),
        np.sqrt(np.append(0, variances))[np.searchsorted(times, scene.times, "right")],
    )
    return survival ** np.exp(np.outer([1, -1], ndtri(1 - scene.models[0].alpha / 2) * error / -np.log(survival)))


def _write_at_risk(ax: Any, scenes: Sequence[Scene]) -> None:
    first, last = min(each.curve.start for each in scenes), max(each.curve.end for each in scenes)
    ticks = [tick for tick in ax.get_xticks() if first <= tick <= last]
    counts = [
        [f"{s.rows.weights[(s.rows.entry <= tick) & (s.rows.lower >= tick)].sum():g}" for s in scenes] for tick in ticks
    ]
    below = ax.secondary_xaxis(-0.16)
    below.set_xticks(ticks, ["\n".join(each) for each in counts])
    below.set_xlabel(
        "At risk" + (f": {'; '.join(as_text(each.models[0].name) for each in scenes)}" if len(scenes) > 1 else "")
    )
    below.tick_params(length=0)
    below.spines["bottom"].set_visible(False)
