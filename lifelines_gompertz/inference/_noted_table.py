"""A table of intervals, with a line below it on how far they hold."""

import html

import pandas as pd


class NotedTable(pd.DataFrame):
    """A table that prints ``attrs["note"]`` below itself. Its columns stay numbers."""

    @classmethod
    def of(cls, table: pd.DataFrame, note: str) -> "NotedTable":
        noted = cls(table)
        noted.attrs["note"] = note
        return noted

    @property
    def _constructor(self) -> type["NotedTable"]:
        return NotedTable

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.attrs.get('note', '')}".rstrip()

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and f"{table}<p>{html.escape(self.attrs.get('note', ''))}</p>"
