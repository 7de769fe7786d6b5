"""What there is to draw: samples, the models of each, and their names."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from lifelines.fitters import BaseFitter
from scipy.special import logit

from .._comparison.ranking import criteria_of
from .._comparison.result import SHORT_EFFECTS, Comparison
from .._data.interface import Data
from .._data.nonparametric import Empirical
from .._data.observations import Observations
from .._distribution.derived import given_survival, residual_life
from .._distribution.distribution import Distribution, FamilyMember
from .._distribution.subjects import AtRisk, population_of
from .._fitters.access import View, groups_of, population_view
from .._fitters.coefficient_plots import as_text
from .._fitters.curves import Prediction, cumulative_band, curve_band
from .._fitters.reporting import NeedsDataError, check_observable
from .._likelihood.problem import Problem
from .._results.solution import Solution
from .._typing import Array

Fits: TypeAlias = "BaseFitter | Distribution | Comparison | Sequence[Fits] | Mapping[str, Fits] | Scene"
_Source: TypeAlias = BaseFitter | Distribution
_Entry: TypeAlias = tuple[str | None, str | None, _Source]

_NOT_FITTED = "This plot needs a model that was fitted to data, not a distribution."
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi psi omega"
# In a model's name, the words that are no one's surname, and those that a hyphen follows.
_COMMON_WORD = r"(?<=[ -])(Beta|Cure|Exponential|Gamma|Generalized|Generated|Log|Logistic|Mixture|Normal|Power)\b"
_BEFORE_HYPHEN = r"\b(Gompertz|Log|Marshall|Non|Gamma(?= G))\s"
# Turnbull's estimate is found to about this much, so a fraction that close to 1 is everyone.
_ROUNDING = 1e-6
# Points closer than this in the log odds of failure cannot be told apart on the page.
_FINEST_LOGIT = 0.04
# The bands of more samples than this merge into one colour.
_MOST_BANDS = 4


@dataclass(frozen=True, eq=False)
class Model:
    """A fit or a bare distribution, conditional on survival to ``start``."""

    source: _Source
    name: str
    distribution: Distribution
    #: What tells it from others of that name: parameters or covariates.
    details: tuple[str, ...] = ()
    view: View | None = None
    alpha: float = 0.05
    #: The rows of the fit that it speaks of.
    members: Array | slice = field(default_factory=lambda: slice(None))
    start: float = 0.0

    @property
    def solution(self) -> Solution:
        if self.view is None:
            raise TypeError(_NOT_FITTED)
        return self.view.solution

    @property
    def label(self) -> str:
        status = self.view.solution.diagnosis.status if self.view else "interior"
        return self.name if status == "interior" else f"{self.name} ({status})"

    @cached_property
    def lifetime(self) -> Distribution:
        return given_survival(self.distribution, self.start)

    def quantiles(self, failed: Array | float) -> Array:
        return self.start + residual_life(self.distribution, self.start).ppf(failed)

    def cumulative_band(self, times: Array) -> Array:
        assert self.view and self.view.subjects
        return np.array(cumulative_band(self.solution, self.view.subjects, times, self.alpha, self.start))

    def hazard_band(self, times: Array) -> Array:
        assert self.view and self.view.subjects
        return np.array(curve_band(self.solution, self.view.subjects, lambda _, log_h: log_h, times, self.alpha))


@dataclass(eq=False)
class Sample:
    """One set of data, and its models. Bare distributions have no data."""

    name: str
    data: Data | None
    models: list[Model]

    @property
    def start(self) -> float:
        return self.data.start if self.data else 0.0

    @property
    def end(self) -> float:
        """The end of follow-up. Without data, a time by which nearly all have failed, short of any long tail."""
        if self.data:
            return self.data.span[1]
        lifetimes = [each.distribution for each in self.models]
        quantiles = [each.ppf(np.array([0.75, 0.995]) * each.cdf(np.inf)) for each in lifetimes]
        return max(min(3 * quartile, last) for quartile, last in quantiles)

    @property
    def rows(self) -> Observations:
        if self.data is None:
            raise TypeError(_NOT_FITTED)
        if not isinstance(self.data, Observations):
            raise NeedsDataError("This plot needs individual lifetimes. For a life table, use plot_life_table.")
        check_observable(self.data)
        return self.data

    @cached_property
    def curve(self) -> Empirical:
        return Empirical.of(self.rows)

    @property
    def estimator(self) -> str:
        return "Kaplan-Meier" if self.rows.censoring == "right" else "Turnbull"

    @property
    def step_ends(self) -> Array:
        """When each step of the curve is known to be complete: at its failure, or at the next inspection."""
        ends = np.unique(self.rows.upper[self.rows.weights > 0]).clip(max=self.curve.end)
        return ends[np.searchsorted(ends, self.curve.times)]

    @property
    def plotting_positions(self) -> tuple[Array, Array]:
        """Times, and the fraction failed: halfway up the step at a failure, and at its top at an inspection."""
        curve, times = self.curve, self.step_ends
        failed = 1 - curve.survival - (times == curve.times) * curve.masses / 2
        is_inside = (failed > 0) & (failed < 1 - _ROUNDING)
        times, failed = times[is_inside], failed[is_inside]
        # Of points that would print on top of each other, one is enough.
        kept = np.unique(np.round(logit(failed) / _FINEST_LOGIT), return_index=True)[1]
        return times[kept], failed[kept]


@dataclass(frozen=True)
class Scene:
    """The samples of one plot, and the last time that it shows, if the user chose one."""

    samples: list[Sample]
    horizon: float | None = None
    #: What makes a model the best.
    criterion: str = "AIC"

    @classmethod
    def of(cls, fits: Fits, by: Hashable = None, horizon: float | None = None, most: int = 4) -> "Scene":
        """Sort the fits by their data. Of a comparison, take the best ``most``."""
        if isinstance(fits, Scene):
            return fits
        samples = _samples(_flattened(fits, most), by)
        if not samples:
            raise ValueError("There are no fits to plot.")
        if by is not None and not any(each.data for each in samples):
            raise ValueError("by is for a regression. A distribution has no groups.")
        start = max(each.start for each in samples)
        if horizon is not None and not (np.ndim(horizon) == 0 and start < horizon < np.inf):
            raise ValueError(f"Give a finite horizon after the start of follow-up, not {horizon!r}.")
        return cls(samples, horizon, fits.criterion if isinstance(fits, Comparison) else "AIC")

    @property
    def observed(self) -> list[Sample]:
        return [each for each in self.samples if each.data]

    @property
    def models(self) -> list[Model]:
        return [model for sample in self.samples for model in sample.models]

    @property
    def has_rivals(self) -> bool:
        return any(len(each.models) > 1 for each in self.samples)

    def with_bands(self, sample: Sample, ci_show: bool | None) -> list[Model]:
        """All of a sample's fits, none, or by default the best."""
        fits = [each for each in sample.models if each.view and each.solution.is_usable]
        if ci_show is not None or not fits or len(self.samples) > _MOST_BANDS:
            return fits if ci_show else []
        best = min(fits, key=lambda each: criteria_of(each.solution)[self.criterion])
        # Predictions of one regression share its solution.
        return [each for each in fits if each.solution is best.solution]

    def times(self, sample: Sample) -> Array:
        """Where to evaluate a sample's models. At the start itself a hazard may be infinite."""
        end = self.horizon or (sample.end if sample.data else max(each.end for each in self.observed or [sample]))
        if any(each.view and isinstance(each.view.subjects, AtRisk) for each in sample.models):
            end = min(end, sample.end)
        return sample.start + (end - sample.start) * np.linspace(0, 1, 401)[1:] ** 1.5

    @property
    def time_label(self) -> str:
        names = {each.data.time_name for each in self.samples if each.data}
        return as_text(names.pop()) if len(names) == 1 else "Time"

    def given_entry(self, quantity: str) -> str:
        """An axis label, which under late entry says what the curves are conditional on."""
        start, *others = {each.start for each in self.samples}
        if others:
            return f"{quantity}, from the first entry"
        return f"{quantity}, given survival to {start:.4g}" if start else quantity


def _samples(entries: Iterable[_Entry], by: Hashable) -> list[Sample]:
    """The models gathered by group and by data. Samples that nothing else tells apart are numbered."""
    samples: list[Sample] = []
    for group, label, fit in entries:
        for level, data, model in _models(fit, label, by):
            name = ", ".join(filter(None, [group, level]))
            same = next((each for each in samples if each.name == name and _is_same(each.data, data)), None)
            if same is None:
                samples.append(same := Sample(name, data, []))
            same.models.append(model)
    if len(samples) == 2 and sum(each.data is None for each in samples) == 1:
        # Distributions beside the fits of one sample are drawn against its data.
        fitted, bare = sorted(samples, key=lambda each: each.data is None)
        samples = [replace(fitted, models=fitted.models + bare.models)]
    names = [model.name for each in samples for model in each.models]
    needs_names = len(samples) > 1 and not len(set(names)) == len(names) == len(samples)
    for number, sample in enumerate(samples, start=1):
        sample.models = [replace(each, start=sample.start) for each in sample.models]
        if needs_names and not sample.name:
            sample.name = f"Sample {number}" if sample.data else "No data"
    return samples


def _flattened(fits: Fits, most: int, key: str | None = None) -> Iterator[_Entry]:
    """Each fit, with its group and its label. A mapping's key labels one fit, or names a group of several."""
    items: Iterable[tuple[Hashable, Fits]]
    if isinstance(fits, Comparison):
        items = list(fits._distinct.items())[:most]
    elif isinstance(fits, Mapping):
        items = fits.items()
    elif isinstance(fits, list | tuple):
        items = [(None, each) for each in fits]
    else:
        yield None, key, fits
        return
    for name, each in items:
        for group, label, fit in _flattened(each, most, None if name is None else str(name)):
            yield group or (key and as_text(key)), label, fit


def _models(fit: _Source, label: str | None, by: Hashable) -> Iterator[tuple[str, Data | None, Model]]:
    """The model and its data, once for each level of the column ``by``."""
    if isinstance(fit, Distribution):
        yield "", None, _bare_model(fit, label)
        return
    view = population_view(fit)
    problem = view.solution.problem
    if not problem.data_sets:
        raise NeedsDataError.of("This plot")
    details = fit._description if isinstance(fit, Prediction) and label is None else ()
    if label is None and not details and getattr(fit, "label", None) is not None:
        label = str(fit.label)
    model = Model(fit, _name(problem, label), view.distribution, tuple(map(as_text, details)), view, fit.alpha)
    if by is None:
        yield "", problem.data, model
        return
    groups = groups_of(fit, by)
    for code, level in enumerate(groups.categories):
        members = np.flatnonzero((groups.codes == code) & (problem.rows.weights > 0))
        if len(members):
            part = View(view.solution, population_of(problem, members))
            average = replace(model, distribution=part.distribution, view=part, members=members)
            yield as_text(f"{by} = {level}"), problem.rows.take(members), average


def _bare_model(distribution: Distribution, label: str | None) -> Model:
    if label is not None or not isinstance(distribution, FamilyMember):
        return Model(distribution, as_text(label or "Distribution"), distribution)
    details = tuple(f"{symbol(name)} = {value:.4g}" for name, value in distribution.parameters.items())
    return Model(distribution, proper_name(distribution.family.name), distribution, details)


def _is_same(one: Data | None, other: Data | None) -> bool:
    return one is other or bool(one and other and one.is_same_as(other))


def _name(problem: Problem, label: str | None) -> str:
    """The user's label. One that only spells the family, such as "log_normal", gives way to its proper name."""
    family, effect = problem.family.name, problem.design.effect
    stem, *remainder = re.split(r"(?=\W)", label or family, maxsplit=1)
    if stem.removesuffix("_estimate").replace("_", "").lower() != family.lower():
        return as_text(str(label).removesuffix("_estimate"))
    kind = f" {SHORT_EFFECTS[effect.value]}" if effect else ""
    return as_text(proper_name(family) + kind + "".join(remainder))


def proper_name(name: str) -> str:
    """A family's name as it is printed: Gompertz-Makeham for GompertzMakeham, and Log-normal for LogNormal."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    hyphenated = re.sub(_BEFORE_HYPHEN, r"\1-", spaced)
    return re.sub(_COMMON_WORD, lambda word: word[0].lower(), hyphenated)


def symbol(parameter: str) -> str:
    """A parameter as it is printed: ``theta_`` is the Greek letter."""
    name = parameter.removesuffix("_")
    return rf"$\{name}$" if name in _GREEK.split() and name != parameter else as_text(name)
