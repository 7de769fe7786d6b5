"""The look that the plots share: colours, dashes, markers, ticks, and a legend that covers nothing.

Colours, fonts and sizes are those of the user's Matplotlib style. Whatever differs in colour also differs in
its dashes or its marker, so that it survives printing in grey.
"""

from typing import Any, Final, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.transforms import Bbox, ScaledTranslation
from matplotlib.typing import ColorType, LineStyleType

from .._comparison.compare import distinct
from .._fitters.coefficient_plots import DASHES, ink, joined
from .._typing import Array
from ._scene import Model, Sample, Scene

_MARKERS = "os^Dp<>*X+x"
#: How a band or a bar is shaded, in the form of a line for the legend.
SHADE: dict[str, Any] = {"alpha": 0.16, "linewidth": 8, "solid_capstyle": "butt"}
_CORNERS: Final = ("upper right", "upper left", "lower right", "lower left")
_SIDES: Final = ("upper center", "center right", "lower center")


class Look(NamedTuple):
    colour: ColorType
    dashes: LineStyleType = "-"
    marker: str = "o"


class Canvas:
    """One Axes, with a look and a label for each sample and model of a scene.

    The models of a lone sample have a colour each. Among several samples each has one colour, and its models
    differ in their dashes.
    """

    def __init__(self, scene: Scene, ax: Axes | None) -> None:
        self.scene, self.ax = scene, new_panels(ax).item()
        self.is_overlay = self.ax.has_data()
        self.is_lone = len(scene.samples) == 1
        #: Whether there are several samples with several models, which the legend then lists apart.
        self.is_crossed = scene.has_rivals and not self.is_lone
        self.title, self.labels = self._labels()
        self.looks: dict[Sample | Model, Look] = {}
        self._keys: dict[str, dict[str, Any]] = {}
        first = len({to_hex(line.get_color()) for line in self.ax.lines} - {to_hex(ink())})
        for number, sample in enumerate(scene.samples, start=first):
            if self.is_lone and scene.has_rivals:
                self.looks[sample] = Look(ink())
                self.looks |= {model: next_look(self.ax, rank) for rank, model in enumerate(sample.models, first)}
                continue
            look = next_look(self.ax, number)
            self.looks |= dict.fromkeys([sample, *sample.models], look)
            if self.is_crossed:
                self.key(sample.name, look.colour, marker=look.marker, markersize=4)

    def curve(self, model: Model, x: Array, y: Array, *, has_points: bool = False, **style: Any) -> None:
        """A model's line. In the legend it carries the marker of its points, if it has its own."""
        colour, dashes, marker = self.looks[model]
        label = self.labels[model]
        if self.is_crossed:
            dashes = DASHES[self._rank(model) % len(DASHES)]
            self.key(label, ink(), linestyle=dashes, **style)
            style |= {"marker": marker, "markevery": (0.1, 0.3), "markerfacecolor": "none"}
        elif has_points and not self.scene.has_rivals:
            style |= {"marker": marker, "markevery": []}
        label = "" if self.is_crossed else label
        self.ax.plot(x, y, color=colour, linestyle=dashes, markersize=4, label=label, **style)

    def points(self, model: Model, x: Array, y: Array, **style: Any) -> None:
        colour, _, marker = self.looks[model]
        label = self.labels[model]
        if self.is_crossed:
            marker = _MARKERS[-1 - self._rank(model) % len(_MARKERS)]
            self.key(label, ink(), marker=marker, **dots())
        style = {"label": "" if self.is_crossed else label, **dots(len(x))} | style
        self.ax.plot(x, y, color=colour, marker=marker, alpha=0.8, **style)

    def observations(self, sample: Sample, x: Array, y: Array, label: str) -> None:
        colour, _, marker = self.looks[sample]
        self.ax.plot(x, y, color=colour, marker=marker, zorder=3, **dots(len(x)))
        self.key(label, colour, marker="o", **dots())

    def estimate(self, sample: Sample, x: Array, y: Array, **style: Any) -> None:
        """A curve from the data alone, heavier than the models and on top of them."""
        colour = self.data_colour(sample)
        style |= {"linestyle": "-", "linewidth": 1.25 * plt.rcParams["lines.linewidth"], "zorder": 3}
        self.ax.plot(x, y, color=colour, label=sample.estimator if colour == ink() and self.is_lone else "", **style)
        self.key(sample.estimator, colour, **style)

    def data_colour(self, sample: Sample) -> ColorType:
        return ink() if self.is_lone and not self.is_overlay else self.looks[sample].colour

    def band(self, model: Model, x: Array, bounds: Array) -> None:
        if np.isfinite(bounds).any():
            colour = self.looks[model].colour
            self.ax.fill_between(x, *bounds, color=colour, alpha=SHADE["alpha"], linewidth=0)
            self.key(f"{100 * (1 - model.alpha):g}% confidence band", colour, **SHADE)

    def key(self, label: str, colour: ColorType, **style: Any) -> None:
        """One entry in the legend for a kind of mark, which is neutral if the marks differ in colour."""
        is_shared = self._keys.get(label, {}).get("color", colour) != colour
        self._keys[label] = {"color": ink() if is_shared else colour, **style}

    def limit_height(self, low: float, high: float) -> None:
        """Limits that are set already stay, and widen if other curves share them."""
        if not self.ax.get_autoscaley_on():
            if not self.is_overlay and len(self.ax.get_shared_y_axes().get_siblings(self.ax)) == 1:
                return
            bottom, top = self.ax.get_ylim()
            low, high = min(low, bottom), max(high, top)
        self.ax.set_ylim(low, high)

    def limit_time(self) -> None:
        """From the first entry to the horizon, or else to just past the end of the curves."""
        first, last = self.ax.dataLim.intervalx
        first = min(first, *(each.start for each in self.scene.samples))
        self.ax.set_xlim(first, self.scene.horizon or last + 0.02 * (last - first))

    def finish(self, xlabel: str, ylabel: str) -> Axes:
        earlier = {line.get_label(): line for line in self.ax.lines}
        for label, style in self._keys.items():
            if label not in earlier:
                self.ax.plot([], [], label=label, **style)
            elif self.is_overlay:
                earlier[label].set_color(ink())
        return finish(self.ax, xlabel, ylabel, self.title)

    def _rank(self, model: Model) -> int:
        return list(dict.fromkeys(self.labels.values())).index(self.labels[model])

    def _labels(self) -> tuple[str, dict[Model, str]]:
        """The legend's title says what all the curves share, and each one's label says the rest."""
        parts = {
            model: [*filter(None, ["" if self.is_crossed else sample.name, model.label]), *model.details]
            for sample in self.scene.samples
            for model in sample.models
        }
        first, *others = parts.values()
        shared = [part for part in first if all(part in each for each in others)]
        if self.is_overlay or len(shared) == min(map(len, parts.values())):
            shared = []
        labels = {model: joined([part for part in each if part not in shared]) for model, each in parts.items()}
        taken = [each for each in self.ax.get_legend_handles_labels()[1] if each.startswith(tuple(labels.values()))]
        for models in [each.models for each in self.scene.samples] if self.is_crossed else [self.scene.models]:
            names = distinct(taken + [labels[each] for each in models])
            labels.update(zip(models, names[len(taken) :], strict=True))
        return joined(shared), labels


def next_look(ax: Axes, number: int) -> Look:
    """The next colour in the cycle of the Axes, with the dashes and the marker of that number."""
    (probe,) = ax.plot([], [])
    probe.remove()
    has_own_dashes = "linestyle" in plt.rcParams["axes.prop_cycle"].keys
    dashes = probe.get_linestyle() if has_own_dashes else DASHES[number % len(DASHES)]
    return Look(probe.get_color(), dashes, _MARKERS[number % len(_MARKERS)])


def dots(count: int = 0) -> dict[str, Any]:
    """The more points, the smaller. A cloud is saved as a picture, which keeps a PDF small."""
    size = plt.rcParams["lines.markersize"] * np.clip(1.8 / (count + 1) ** 0.22, 0.25, 0.75)
    return {"linestyle": "none", "markersize": size, "rasterized": count > 5000}


def guide(ax: Axes, label: str = "", dashes: LineStyleType = "-") -> dict[str, Any]:
    """The style of a line of reference. Its label enters the legend once."""
    label = "" if label in ax.get_legend_handles_labels()[1] else label
    return {"color": ink(), "alpha": 0.45, "linewidth": 0.8, "linestyle": dashes, "zorder": 1.8, "label": label}


def new_panels(axes: Axes | Array | None, rows: int = 1, columns: int = 1) -> Array:
    """The given Axes, or a new figure with a grid of them, in which each further panel adds part of the usual size."""
    if axes is None:
        width, height = plt.rcParams["figure.figsize"]
        size = width * (0.45 + 0.55 * columns), height * (0.4 + 0.6 * rows)
        axes = plt.subplots(rows, columns, figsize=size, layout="constrained")[1]
    panels = np.asarray(axes, dtype=object)
    if panels.size != rows * columns:
        raise ValueError(f"This plot needs {rows * columns} Axes, but ax holds {panels.size}.")
    return panels


def finish(ax: Axes, xlabel: str, ylabel: str, title: str = "") -> Axes:
    """Label the axes, and put the legend in the first place where it covers nothing, or else below them."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    _space_ticks(ax.xaxis)
    legend = ax.legend(title=title, **legend_style())
    if plt.rcParams["legend.loc"] != "best":
        return ax
    for place in _CORNERS + _SIDES:
        legend.set_loc(place)
        if not _covers_something(legend.get_window_extent(), ax):
            return ax
    legend.set_title("")
    columns = max(int(1.1 * ax.bbox.width / legend.get_window_extent().width), 1)
    legend = ax.legend(title=title, ncols=columns, loc="upper center", **legend_style())
    drop = ScaledTranslation(0, -depth_below(ax) / 72, ax.figure.dpi_scale_trans)
    legend.set_bbox_to_anchor((0.5, 0), ax.transAxes + drop)
    make_room(ax)
    return ax


def legend_style() -> dict[str, Any]:
    """Ours, wherever the user's style has left Matplotlib's default."""
    ours = {"fontsize": "small", "title_fontsize": "small", "handlelength": 2.8}
    changed = {name for name, value in plt.rcParams.find_all("^legend").items() if value != plt.rcParamsDefault[name]}
    return {name: value for name, value in ours.items() if f"legend.{name}" not in changed}


def _covers_something(box: Bbox, ax: Axes) -> bool:
    marks: list[Any] = [*ax.lines, *ax.patches]
    outlines = [(each.get_path(), each.get_transform(), each.get_linestyle() != "None") for each in marks]
    outlines += [(path, each.get_transform(), True) for each in ax.collections for path in each.get_paths()]
    for path, transform, is_joined in outlines:
        path = transform.transform_path(path)
        if box.count_contains(path.vertices) or (is_joined and len(path) and path.intersects_bbox(box, filled=False)):
            return True
    return box.width > ax.bbox.width or box.height > ax.bbox.height


def depth_below(ax: Axes) -> float:
    """How far the ticks, the label and any text reach below the Axes, in points."""
    artists: list[Artist] = [ax.xaxis, *ax.texts]
    lowest = min((box.y0 for each in artists if (box := each.get_tightbbox())), default=ax.bbox.y0)
    return (ax.bbox.y0 - lowest) * 72 / ax.figure.dpi


def make_room(ax: Axes) -> None:
    """A figure that does not lay itself out would cut off what stands outside the Axes."""
    figure = ax.figure.figure
    if not figure.get_constrained_layout() and ax.get_subplotspec():
        figure.tight_layout()


def log_scale(axis: Axis) -> None:
    """Tick a log scale in plain numbers, as many as its range has room for. Call it when the limits are set."""
    logs = np.log10(axis.get_view_interval())
    decades = np.ptp(logs)
    if decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif decades < min(3, axis.get_tick_space() / 2.5):
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    is_short = logs.min() > -4.3 and logs.max() < 6
    powers = ticker.LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf))
    axis.set_major_formatter("{x:g}" if is_short else powers)
    axis.set_minor_formatter(ticker.NullFormatter())


def _space_ticks(axis: Axis) -> None:
    """Matplotlib leaves room for labels of four digits, and longer ones collide."""
    locator = axis.get_major_locator()
    labels = axis.get_major_formatter().format_ticks(list(locator()))
    if isinstance(locator, ticker.AutoLocator) and max(map(len, labels)) > 4:
        locator.set_params(nbins=int(np.clip(0.6 * axis.get_tick_space(), 2, 6)))
