"""A cured fraction around any model."""

from collections.abc import Mapping
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from lifelines import MixtureCureFitter

from .._distribution.distribution import Distribution, distribution_at
from .._likelihood.cured_fraction import CURED, with_cure
from .._likelihood.family import Family
from .._registry import registered_name
from .adoption import CONVERSIONS, resolve
from .univariate import LifetimeFitter


class CureFitter(LifetimeFitter):
    r"""A model in which a fraction $p$ never fails.

    $$S(t) = p + (1 - p) S_0(t) \quad \text{or, without a mixture,} \quad S(t) = p^{1 - S_0(t)}$$

    Its parameters are ``cured_fraction_`` and then the base's. As the baseline of a regression,
    ``formula`` acts on $S_0$, and ``ancillary={"cured_fraction_": ...}`` on the logit of $p$.

    Parameters
    ----------
    base : str, class or instance
        The model of $S_0$. An instance may hold ``fixed`` parameters.
    mixture : bool
    alpha, label, fixed : optional
        As for any model.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> data = load_gbsg2()
    >>> fit = lg.CureFitter("weibull").fit(data.time, data.cens)
    """

    cured_fraction_: float

    def __init__(
        self,
        base: Any = "gompertz",
        mixture: bool = True,
        *,
        alpha: float = 0.05,
        label: str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(mixture, bool | np.bool_):
            raise TypeError(f"mixture must be True or False, not {mixture!r}.")
        self.base, self.mixture = resolve(base), bool(mixture)
        if CURED.name in self.base._family.names:
            raise ValueError("The base has a cured fraction already, and two cannot be told apart.")
        self._fitted_parameter_names = self._family.names
        self._bounds = [(0, 1), *self.base._bounds]
        self._compare_to_values = np.array([each.null for each in self._family.parameters])
        super().__init__(alpha, label, fixed=self.base.fixed | ({} if fixed is None else self._family.checked(fixed)))

    def distribution(self, **parameters: float) -> Distribution:  # type: ignore[override]
        """The model at given values, as in ``CureFitter("weibull").distribution(cured_fraction_=0.2, ...)``."""
        return distribution_at(self._family, parameters)

    @cached_property
    def _family(self) -> Family:
        return _cure_family(self.base._family, registered_name(type(self.base)) or self.base._family.name, self.mixture)


@lru_cache(maxsize=64)
def _cure_family(base: Family, name: str, mixture: bool) -> Family:
    return with_cure(base, name, mixture, partial(_around, mixture))


def _around(mixture: bool, base: Family) -> CureFitter:
    assert base.make_fitter is not None
    fitter = base.make_fitter()
    fitter.fixed = {}
    return CureFitter(fitter, mixture)


def _from_lifelines(fitter: MixtureCureFitter) -> CureFitter:
    return CureFitter(fitter._base_fitter, alpha=fitter.alpha, label=fitter.label)


CONVERSIONS[MixtureCureFitter] = _from_lifelines
