"""Frames of polars and Arrow, as pandas frames. Neither library is imported."""

from typing import Any

import pandas as pd

from .._typing import Column


def as_pandas(frame: Any) -> Any:
    """Anything that is no such frame is returned as it is."""
    if hasattr(frame, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in frame.get_columns()})
    return frame.to_pandas() if hasattr(frame, "column_names") else frame


def _from_polars(column: Any) -> Column:
    """Only an Enum has an order of its own. polars' own conversion would need Arrow."""
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), list(column.dtype.categories), ordered=True)
    return column.to_numpy()
