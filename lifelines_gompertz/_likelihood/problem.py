"""A family, data and a design: all that the search sees, and what an analysis restates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
import pandas as pd

from .._data.histories import changes
from .._data.interface import Data, Model
from .._data.observations import Observations
from .._typing import Array, Numeric
from .._warnings import quietly
from .consistency import self_consistent
from .design import Design
from .effects import EFFECT, FRAILTY, Effect, with_effect, with_frailty
from .family import Family
from .likelihood import BLOCK, Likelihood, likelihood_of
from .parameters import Parameter
from .symmetries import InterceptShift, find_intercept_shift
from .terms import Terms


@dataclass(frozen=True, eq=False)
class Problem:
    """One likelihood to maximize, or a batch that differs in its data sets or its fixed values.

    A vector of ``values`` holds, on the scale of the links: the baseline's parameters, stratum by
    stratum; the coefficients; and any frailty variance.
    """

    family: Family
    #: A loaded fit has none.
    data_sets: Sequence[Data] = ()
    design: Design = field(default_factory=Design)
    #: On the natural scale: one value for the whole batch, or one for each of its problems.
    fixed: Mapping[str, Numeric] = field(default_factory=dict)
    #: The row of the design matrix to which the baseline belongs. See ``centred``.
    origin: Array = field(default_factory=lambda: np.empty(0))
    #: Built from the data sets unless it is given.
    given_likelihood: Likelihood | None = None
    #: A maximum below this log-likelihood is of no interest, so the search may stop short of it.
    floor: float = -np.inf
    #: Nor is one below that at these values, of which there is a row per problem. They are those of a known limit.
    rival: Array | None = None

    @property
    def data(self) -> Data:
        return self.data_sets[0]

    @property
    def samples(self) -> Sequence[Observations]:
        """The data sets, where they are known to be rows, as those of a regression are."""
        return cast(Sequence[Observations], self.data_sets)

    @property
    def rows(self) -> Observations:
        return self.samples[0]

    @cached_property
    def likelihood(self) -> Likelihood:
        return self.given_likelihood or likelihood_of(self.data_sets, by_row=self.design.parts_rows)

    @cached_property
    def count(self) -> int:
        """The number of problems in the batch."""
        return max([len(self.data_sets), 1, *map(np.size, self.fixed.values())])

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        baseline = self.family.parameters
        if self.design.strata:
            baseline = tuple(replace(p, name=f"{p.name}[{label}]") for label in self.design.strata for p in baseline)
        return baseline + self.design.coefficients(self.family) + (FRAILTY,) * self.design.has_frailty

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def is_free(self) -> Array:
        """A name without its stratum holds a parameter in all of them."""
        plain = self.family.names * self.design.n_baselines + self.names[self.coefficients.start :]
        return np.array([not self.fixed.keys() & names for names in zip(self.names, plain, strict=True)], dtype=bool)

    @cached_property
    def coefficients(self) -> slice:
        """Where the coefficients lie among the values."""
        start = len(self.family.parameters) * self.design.n_baselines
        return slice(start, start + len(self.design.names))

    @cached_property
    def coefficient_units(self) -> Array:
        """What makes each coefficient free of the units of its column and of time."""
        powers = self._coefficient_powers
        return self.design.spreads * (self.likelihood.scale[0] ** powers if powers.any() else 1.0)

    @cached_property
    def _coefficient_powers(self) -> Array:
        return np.array([each.per_time for each in self.parameters[self.coefficients]])

    @cached_property
    def row_family(self) -> Family:
        """The family of one unit's lifetime, whose parameters ``row_values`` gives."""
        family = with_effect(self.family, self.design.effect)
        return with_frailty(family) if self.design.has_frailty else family

    @cached_property
    def likelihood_family(self) -> Family:
        """That of a unit with its frailty known, kept out of the corners where a plain formula goes wrong."""
        family = with_effect(self.family, self.design.effect)
        return family if family.is_in_logs else replace(family, formula=partial(self_consistent, family.formula))

    def row_values(self, values: Array, matrix: Array | None, strata: Array | None = None) -> list[Numeric]:
        """The parameters for these rows of a design matrix, which take the last axis."""
        size = len(self.family.parameters)
        baseline = [values[..., j, None] if strata is None else values[..., strata * size + j] for j in range(size)]
        predictors = [] if matrix is None else self.design.predict(values[..., self.coefficients], matrix - self.origin)
        return self.design.row_values(self.family, baseline, predictors) + [values[..., -1:]] * self.design.has_frailty

    def term_values(self, values: Array, terms: Terms) -> list[Numeric]:
        """The parameters for the rows behind these terms."""
        if terms.rows is None:
            return self.row_values(values, None)
        matrix = self.design.matrix.take(terms.rows, axis=0) if self.design.predictors else None
        return self.row_values(values, matrix, None if self.rows.strata is None else self.rows.strata[terms.rows])

    def log_likelihood(self, values: Array, which: Array) -> Array:
        """Less any penalty, for values of shape (runs, points, parameters). ``which`` gives each run's problem."""
        total = np.zeros(values.shape[:2]) + self.per_problem(self.likelihood.constant)[which, None]
        for runs, terms in self.likelihood.blocks(which, values.shape[1]):
            total[runs] += terms.total(self.likelihood_family, self.term_values(values[runs], terms))
        return total - self.penalty(values)

    @cached_property
    def height_to_beat(self) -> Array:
        """For each problem, the log-likelihood below which a maximum is of no interest."""
        if self.rival is None:
            return self.per_problem(self.floor)
        return np.fmax(self.floor, self.log_likelihood(self.rival[:, None], np.arange(self.count))[:, 0])

    def per_problem(self, figures: Numeric) -> Array:
        """One figure for each problem of the batch, from as many or from one for all."""
        figures = np.asarray(figures)
        return figures if figures.shape == (self.count,) else np.full(self.count, figures)

    def penalty(self, values: Array) -> Array | float:
        """The ridge penalty, in units of log-likelihood."""
        if not self.design.penalty.any():
            return 0.0
        return (values[..., self.coefficients] * self.coefficient_units) ** 2 @ self.design.penalty / 2

    @quietly
    def row_log_likelihoods(self, values: Array) -> Array:
        """What each row adds, with its weight. Under a frailty, a group's is given to its first row."""
        rows, likelihood = self.rows, self._by_row
        each = np.zeros(len(rows.weights))
        for block in (block for terms in likelihood.terms for block in terms.blocks(BLOCK)):
            row_values = self.term_values(values[None, None], block)
            np.add.at(each, block.owners, block.each(self.likelihood_family, row_values)[0, 0])
        return each

    @cached_property
    def _by_row(self) -> Likelihood:
        return self.likelihood if self.design.parts_rows else likelihood_of(self.data_sets[:1], by_row=True)

    def model(self, values: Array, chosen: Array | slice = slice(None)) -> Model:
        """The model at these values, as the data see it, or as some rows of a regression do."""
        design = self.design
        strata = np.asarray(self.rows.strata)[chosen] if design.strata else None
        row_values = self.row_values(values, design.matrix[chosen] if design.predictors else None, strata)
        cumulative_hazard = partial(_cumulative_hazard, self.row_family, row_values)
        if design.has_frailty and self.rows.subjects is not None:
            conditional = partial(_cumulative_hazard, with_effect(self.family, design.effect), row_values[:-1])
            carried = self._carried_over(values)[chosen]
            cumulative_hazard = partial(_marginal_hazard, conditional, carried, np.exp(values[-1]))
        return Model(cumulative_hazard, int(self.is_free.sum()), differs_by_row=bool(design.effect))

    def _carried_over(self, values: Array) -> Array:
        """At a frailty of 1, what a subject has accumulated on entering each row, less the row's own ``H`` by then."""
        rows, (earlier, later) = self.rows, self.rows.steps
        row_values = self.row_values(values, self.design.matrix)[:-1]
        conditional = partial(_cumulative_hazard, with_effect(self.family, self.design.effect), row_values)
        jumps = conditional(rows.lower)[earlier] - conditional(rows.entry)[later]
        running_totals = pd.Series(jumps).groupby(np.asarray(rows.subjects)[later]).cumsum()
        return np.bincount(later, running_totals, len(rows.lower))

    @cached_property
    def changing(self) -> list[str]:
        """The coefficients whose columns change between the rows of a subject, and the stratum if that does."""
        if not (self.design.parts_rows and self.data_sets and self.rows.subjects is not None):
            return []
        does_change = changes(self.rows, self.design.matrix).any(axis=0)
        return np.compress(does_change, [*self.design.names, "the stratum"]).tolist()

    def restated(self, **changes: object) -> "Problem":
        """The same data under another family, or with other fixed values."""
        return replace(self, given_likelihood=self.likelihood, **changes)  # type: ignore[arg-type]

    def resampled(self, data_sets: Sequence[Data], design: Design | None = None) -> "Problem":
        return replace(self, data_sets=data_sets, design=design or self.design, given_likelihood=None, floor=-np.inf)

    def holding(self, values: Mapping[str, Numeric]) -> "Problem":
        """With these parameters fixed too."""
        return self.restated(fixed={**self.fixed, **values})

    def select(self, which: Array) -> "Problem":
        """Some of the problems of a batch."""
        fixed = {name: value[which] if np.size(value) > 1 else value for name, value in self.fixed.items()}
        data_sets = [self.data_sets[each] for each in which.tolist()] if len(self.data_sets) > 1 else self.data_sets
        likelihood, rival = self.likelihood.select(which), None if self.rival is None else self.rival[which]
        return replace(self, data_sets=data_sets, fixed=fixed, given_likelihood=likelihood, rival=rival)

    @cached_property
    def intercept_shift(self) -> InterceptShift | None:
        """How the baseline takes up a constant effect, if it can."""
        effect = self.design.effect
        return effect and find_intercept_shift(self.family, effect, self._held | self._tied_to_unit, self.design.varied)

    @cached_property
    def _tied_to_unit(self) -> frozenset[str]:
        """The parameters with a coefficient that a time scale would rescale, were it not fixed or penalized."""
        design = self.design
        if design.effect is not Effect.TIME or not self._coefficient_powers.any():
            return frozenset()
        is_tied = np.array([np.any(self.fixed.get(name, 0)) for name in design.names])
        if design.penalty.any():
            is_tied |= design.penalty > 0
        return frozenset(np.compress(is_tied & (self._coefficient_powers != 0), design.owners).tolist())

    @cached_property
    def _held(self) -> frozenset[str]:
        """The family's parameters that are fixed in any stratum."""
        is_held = ~self.is_free[: self.coefficients.start].reshape(-1, len(self.family.parameters)).all(axis=0)
        return frozenset(np.compress(is_held, self.family.names).tolist())

    def centred(self) -> "Problem":
        """With the baseline at the mean of every column whose shift it can take up. It keeps the search well scaled."""
        if not (self.data_sets or self.family.is_built_in):
            return self  # A user's formula that was loaded keeps the origin at which its values were saved.
        origin = self.design.means.copy()
        for predictor, columns in zip(self.design.predictors, self.design.slices, strict=True):
            is_effect = predictor.parameter == EFFECT.name
            can_take_up = self.intercept_shift if is_effect else predictor.parameter not in self._held
            if not can_take_up:
                origin[columns] = 0.0
        return replace(self, origin=origin)

    @quietly
    def moved(self, values: Array, origin: Array) -> Array:
        """The same model, with the baseline of the subject at another origin."""
        if np.array_equal(origin, self.origin):
            return values
        moved, cut = values.copy(), self.coefficients.start
        baselines = moved[..., :cut].reshape(*values.shape[:-1], self.design.n_baselines, len(self.family.names))
        shifts = self.design.predict(values[..., self.coefficients], (origin - self.origin)[None])
        by_parameter = dict(zip((each.parameter for each in self.design.predictors), shifts, strict=True))
        effect = by_parameter.pop(EFFECT.name, None)
        for name, shift in by_parameter.items():
            baselines[..., self.family.names.index(name)] += shift
        if effect is not None and self.intercept_shift:
            baselines = self.intercept_shift(baselines, effect[..., None])
            if self.design.effect is Effect.TIME:
                moved[..., self.coefficients] *= np.exp(-self._coefficient_powers * effect)
        moved[..., :cut] = baselines.reshape(*values.shape[:-1], cut)
        return moved

    def to_zero(self, values: Array) -> Array:
        """With the baseline that is reported: that of a subject whose covariates are all zero."""
        return self.moved(values, 0 * self.origin)

    def from_zero(self, values: Array) -> Array:
        return replace(self, origin=0 * self.origin).moved(values, self.origin)


@quietly
def _cumulative_hazard(family: Family, values: Sequence[Numeric], times: Array) -> Array:
    is_inside = (times > 0) & (times < np.inf)
    return np.where(is_inside, family.hazards(values, np.where(is_inside, times, 1.0), 0)[0], times)


def _marginal_hazard(conditional: Callable[[Array], Array], carried: Array, variance: Array, times: Array) -> Array:
    """The cumulative hazard of a subject whose gamma frailty is not known, within one of its rows."""
    return np.log1p(variance * (conditional(times) + carried)) / variance
