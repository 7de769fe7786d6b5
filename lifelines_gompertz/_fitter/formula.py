"""From a model's declarations to the functions that lifelines and the search call."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import autograd.numpy as anp
import numpy as np
from autograd.tracer import isbox
from lifelines.fitters import ParametricUnivariateFitter

from .._estimation.model import Limit, Model, Parameter
from .._numerics.curve import Curve
from .._numerics.limits import at_any_time
from .._numerics.special import log_cdf
from .._typing import Array, Numeric
from .._warnings import quietly
from .foreign import foreign_model


def log_hazards_of(formula: Callable[[Numeric, Curve], Curve], params: Numeric, times: Array) -> tuple[Array, Array]:
    time = Curve(anp.log(times))
    curve = formula(params, time)
    return curve.log, curve.log_derivative(time)


class FormulaFitter(ParametricUnivariateFitter):
    """A model states ``_formula`` in curves, or lifelines' ``_cumulative_hazard`` in plain arrays."""

    _KNOWN_MODEL = True
    # The search works in logs, so lifelines' floor has no purpose.
    _MIN_PARAMETER_VALUE = 0.0

    _parameters: ClassVar[tuple[Parameter, ...]] = ()
    _limits: ClassVar[tuple[Limit, ...]] = ()
    _starts: ClassVar[Any] = None
    _late_entry_starts: ClassVar[tuple[tuple[float, ...], ...]] = ()
    _formula: ClassVar[Any] = None
    _inverse_cumulative_hazard: ClassVar[Any] = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        own = vars(cls)
        if "_parameters" in own:
            cls._fitted_parameter_names = [each.name for each in cls._parameters]
            cls._bounds = [
                tuple(bound if np.isfinite(bound) else None for bound in (each.lower, each.upper))
                for each in cls._parameters
            ]
            cls._compare_to_values = np.array([each.null for each in cls._parameters])
        if own.keys() & {"_formula", "_cumulative_hazard", "_survival_function"}:
            # What was true of the parent's formula need not be true of a new one.
            for name in {"_inverse_cumulative_hazard", "_limits", "_starts", "_late_entry_starts"} - own.keys():
                setattr(cls, name, getattr(FormulaFitter, name))

    def _defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(FormulaFitter, method)

    @cached_property
    def _model(self) -> Model:
        if self._formula is None or self._defines("_cumulative_hazard") or self._defines("_survival_function"):
            model = foreign_model(self, self._defines)
        else:
            name = type(self).__name__.removesuffix("Fitter")
            model = Model(name, self._parameters, partial(log_hazards_of, self._formula))
        return replace(
            model,
            inverse=self._inverse_cumulative_hazard,
            limits=self._limits,
            starts=self._starts,
            late_entry_starts=self._late_entry_starts,
        )

    def _cumulative_hazard(self, params: Numeric, times: Numeric) -> Numeric:
        if self._formula is None:
            return super()._cumulative_hazard(params, times)
        with np.errstate(all="ignore"):
            return anp.exp(at_any_time(partial(log_hazards_of, self._formula, params), _as_times(times))[0])

    def _log_hazards(self, params: Numeric, times: Numeric) -> tuple[Numeric, Numeric]:
        return at_any_time(partial(self._model.log_hazards, params), _as_times(times))

    def _log_hazard(self, params: Numeric, times: Numeric) -> Numeric:
        return self._log_hazards(params, times)[1]

    @quietly
    def _hazard(self, params: Numeric, times: Numeric) -> Numeric:
        return anp.exp(self._log_hazard(params, times))

    @quietly
    def _survival_function(self, params: Numeric, times: Numeric) -> Numeric:
        return anp.exp(-self._cumulative_hazard(params, times))

    @quietly
    def _cumulative_density(self, params: Numeric, times: Numeric) -> Numeric:
        return -anp.expm1(-self._cumulative_hazard(params, times))

    @quietly
    def _log_1m_sf(self, params: Numeric, times: Numeric) -> Numeric:
        return log_cdf(self._log_hazards(params, times)[0])

    @quietly
    def _density(self, params: Numeric, times: Numeric) -> Numeric:
        log_sum, log_rate = self._log_hazards(params, times)
        return anp.where(log_sum > 700, 0.0, anp.exp(log_rate - anp.exp(log_sum)))


def _as_times(times: Numeric) -> Numeric:
    return times if isbox(times) else np.asarray(times, dtype=float)
