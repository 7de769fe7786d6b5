"""An abridged life table that follows Siler's law exactly."""

import numpy as np
from scipy import integrate

from .support import gompertz_cumulative

SILER = {"a1_": 0.02, "b1_": 1.2, "c_": 5e-4, "a2_": 3e-5, "b2_": 0.095}
AGES = np.array([0, 1, *range(5, 95, 5)])
LABELS = ["0", "1-4", *(f"{age}-{age + 4}" for age in AGES[2:-1]), "90+"]


def survival(age):
    return np.exp(-gompertz_cumulative(0.02, -1.2, age) - 5e-4 * age - gompertz_cumulative(3e-5, 0.095, age))


LX = 1e5 * survival(AGES)
DX = -np.diff(LX, append=0)
LIVED = 1e5 * np.array([integrate.quad(survival, *band)[0] for band in zip(AGES, [*AGES[1:], 150], strict=True)])
COLUMNS = {"qx": DX / LX, "lx": LX, "mx": DX / LIVED}
