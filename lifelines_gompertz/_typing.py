"""Type aliases shared across the package."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: A float, an array or an autograd box.
Numeric: TypeAlias = Any
#: Anything that NumPy or pandas reads as a column.
Column: TypeAlias = Any
#: A distribution, or a fitted lifelines parametric fitter.
ModelLike: TypeAlias = Any
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | np.random.RandomState | None
#: Maps times to the log cumulative hazard and the log hazard.
LogHazards: TypeAlias = Callable[[Array], tuple[Array, Array]]
