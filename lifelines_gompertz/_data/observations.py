"""Individual lifetimes as a kind of data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import xlogy

from .._typing import Array, Column
from .._warnings import quietly
from . import drawing
from .distances import TESTS, distances
from .histories import Joining
from .interface import CLEARANCE, Data, Model, Truth
from .rates import Rates, bin_edges, piecewise_rates
from .rows import Rows

_RESIDUALS = ("cox_snell", "martingale", "deviance")
# A tie is coarse if it holds more than this share of the root of the number of failures, which sets the sampling error.
_COARSE_TIE = 0.3


class Observations(Rows, Data):
    """Validated rows, under any kind of censoring."""

    @property
    def size(self) -> float:
        return len(self.weights) if self.removals is None else self.counts[0]

    @property
    def has_failures(self) -> bool:
        """In every stratum."""
        failures = self.weights * (self.upper < np.inf)
        return bool(failures.any() if self.strata is None else np.bincount(self.strata, failures).all())

    @property
    def start(self) -> float:
        return float(self.entry.min(where=self.weights > 0, initial=np.inf))

    @property
    def failure_bounds(self) -> tuple[Array, Array]:
        failed = (self.upper < np.inf) & (self.weights > 0)
        return self.lower[failed], (np.where(self.exact, 1, 1 - CLEARANCE) * self.upper)[failed]

    @property
    def last_alive(self) -> float:
        alive = np.where(self.exact, 1, 1 + CLEARANCE) * self.lower
        return alive[self.weights > 0].max() or self.span[1]

    @property
    def outcomes(self) -> list[Array]:
        """Where a subject's rows were cut, for a change of covariates or of stratum, is no part of them."""
        kept = replace(self.take(self.weights > 0), strata=None)
        joined = Joining.of(kept, np.empty((len(kept.weights), 0))).join(kept)
        rows = joined.collapsed()
        extras = [np.sort(each) for each in (joined.background, joined.latest) if each is not None]
        return [rows.lower, rows.upper, rows.entry, rows.weights, np.array(self.counts), *extras]

    def observed_rates(self, bins: Column = None) -> Rates:
        return piecewise_rates(self, bin_edges(self, bins))

    @property
    def columns(self) -> dict[str, Array]:
        others = {"event_observed": self.exact, "entry": self.entry, "weights": self.weights}
        if self.censoring == "interval":
            return {"lower_bound": self.lower, "upper_bound": self.upper, **others}
        return {"durations": self.durations, **others}

    @property
    def has_coarse_ties(self) -> bool:
        group = np.unique(self.lower[self.exact], return_inverse=True)[1]
        ties = np.bincount(group, self.weights[self.exact])
        return bool(ties.max(initial=0) > 1 + _COARSE_TIE * np.sqrt(self.counts[1]))

    @property
    def why_no_residuals(self) -> str | None:
        if self.censoring != "right":
            return f"a {self.censoring}-censored row has no one time of exit"
        if self.background is not None:
            return "they need each row's cumulative background hazard, which a rate at exit does not give"
        return None

    @quietly
    def residuals(self, model: Model, kind: str) -> pd.DataFrame:
        if kind not in _RESIDUALS:
            raise ValueError(f"kind must be one of {', '.join(map(repr, _RESIDUALS))} for these data, not {kind!r}.")
        if self.why_no_residuals:
            raise ValueError(f"Residuals are not defined here, because {self.why_no_residuals}.")
        cox_snell, events = self.cox_snell(model).lower, self.exact[self.is_last]
        martingale = events - cox_snell
        squared_deviance = -2 * (martingale + xlogy(events, cox_snell))
        deviance = np.sign(martingale) * np.sqrt(squared_deviance.clip(0))
        residuals = dict(zip(_RESIDUALS, (cox_snell, martingale, deviance), strict=True))
        return pd.DataFrame({"duration": self.lower[self.is_last], "event": events, kind: residuals[kind]})

    @quietly
    def cox_snell(self, model: Model) -> Rows:
        """The cumulative hazard of each right-censored subject over its time at risk, given any right truncation.

        Under the model these are a censored sample of standard exponentials.
        """
        at_entry, at_exit = model.cumulative_hazard(self.entry), model.cumulative_hazard(self.lower)
        residuals = at_exit - at_entry
        if self.latest is not None:
            at_bound = model.cumulative_hazard(self.latest)
            residuals += np.log(np.expm1(at_entry - at_bound) / np.expm1(at_exit - at_bound))
        return Rows.of(self.subject_totals(residuals), self.exact, self.weights).take(self.is_last)

    def misfit(self, model: Model) -> dict[str, float]:
        if self.why_no_residuals:
            return {}
        return dict(zip(TESTS, self.misfits([self], lambda _: model)[0], strict=True))

    def misfits(self, data_sets: Sequence[Self], model_of: Callable[[int | slice], Model]) -> Array:
        """Where rows have distributions of their own, their Cox-Snell residuals are held to the exponential."""
        if model_of(0).differs_by_row or not self.is_plain:
            return distances(np.asarray, [each.cox_snell(model_of(row)) for row, each in enumerate(data_sets)])
        return distances(model_of(slice(None)).cumulative_hazard, data_sets)

    def remarks_on_misfit(self, model: Model) -> dict[str, object]:
        has_event_at_start = (self.upper[self.weights > 0] == self.start).any()
        reason = "an event lies at the very start" if has_event_at_start else "needs complete data"
        doubt = "ties: p is too small if times were rounded" if self.has_coarse_ties else ""
        return {"note": [f"not defined: {reason}" if np.isnan(each) else doubt for each in self.misfit(model).values()]}

    def unadjusted(self) -> Self:
        return replace(self, is_robust=False) if self.is_robust else self

    @property
    def why_not_simulated(self) -> str | None:
        if self.censoring != "right":
            return f"{self.censoring}-censored rows do not record the inspections that a simulation would need"
        if self.clusters is not None:
            return "the model does not say how the rows of a cluster depend on each other"
        if self.subjects is not None:
            return "the model does not say how a subject's covariates, or its gaps, would have gone on after its event"
        if self.background is not None:
            return "the background rate is known at each exit alone, and not at the times that a simulation would give"
        if self.has_sampling_weights or (self.weights % 1).any():
            return "the weights are not whole numbers of units"
        return None

    @property
    def why_no_likelihood_ratio(self) -> str | None:
        if self.clusters is None and not (self.is_robust and self.has_sampling_weights):
            return None
        return "with clusters or sampling weights the likelihood is not that of the data. Use the Wald tests in summary"

    def unit_by_unit(self) -> tuple[Self, Array | slice]:
        if self.removals is not None:
            return self, slice(None)
        rows = self.collapsed() if self._can_merge else self
        units = np.repeat(np.arange(len(rows.weights)), rows.weights.astype(int))
        return replace(rows.take(units), weights=np.ones(len(units))), units

    def simulate(self, truth: Truth, count: int, rng: np.random.Generator) -> Sequence[Self | None]:
        if self.removals is not None:
            tests = drawing.ordered_failures(truth.inverse, self.removals, count, rng)
            return [self.progressive(times, self.removals) if times[-1] < np.inf else None for times in tests]
        lifetimes = drawing.lifetimes(self, truth, count, rng)
        stops = self._follow_up.draw(count, rng)
        if self.latest is not None:
            stops = np.where(np.isfinite(self.latest), np.inf, stops)
        return drawing.right_censored(self, lifetimes, stops)

    def as_cases(self) -> Self:
        if self.removals is not None:
            return super().as_cases()
        return self.collapsed() if self._can_merge and not self.has_sampling_weights else self.take(self.weights > 0)

    def draw_cases(self, count: int, rng: np.random.Generator) -> Sequence[Self]:
        return drawing.cases(self, count, rng)

    @property
    def _can_merge(self) -> bool:
        """The rows of a regression are tied to its design."""
        return self.is_plain and self.identities is None

    @cached_property
    def _follow_up(self) -> drawing.FollowUp:
        return drawing.FollowUp.of(self)
