"""Checking and copying a life table: counts of deaths, or a published column of probabilities, survivors or rates."""

from dataclasses import replace

import numpy as np
from scipy.special import exprel

from .._typing import Array, Column
from .._warnings import warn
from .ages import read_ages, read_widths
from .columns import Values, check_aligned, read_non_negative
from .life_tables import RADIX, Table

# A cumulative hazard beyond this within one closed band leaves nobody, so the rates are not per person.
_MOST_HAZARD_IN_A_BAND = 25.0
# Before this age, no human death rate reaches 1 a year.
_OLDEST_WITH_LOW_RATE = 95


def read_table(ages: Column, widths: Column, scale_errors: bool, **columns: Column) -> Table:
    """Check and copy a user's columns: ``deaths`` with ``exposures`` or ``at_risk``, or ``qx``, ``lx`` or ``mx``."""
    names = [name for name, column in columns.items() if column is not None]
    if set(names) not in ({"deaths", "exposures"}, {"deaths", "at_risk"}, {"qx"}, {"lx"}, {"mx"}):
        raise ValueError(
            "Give one kind of input: deaths with exposures, deaths with at_risk, or one of qx, lx and mx alone. "
            f"This call has {' and '.join(names) or 'none'}."
        )
    bands = read_ages(ages)
    given = {name: read_non_negative(columns[name], name) for name in names}
    check_aligned(bands.starts, *given.values())
    lengths, order = read_widths(bands, widths), bands.starts.array.argsort()
    is_open_by_default = widths is None and np.isnan(bands.ends[order[-1]]) and np.isinf(lengths[order[-1]])
    if "deaths" in given:
        _check_counts(bands.starts, given["deaths"], given.get("exposures") or given["at_risk"])
    else:
        check_published(given[names[0]], bands.starts.array, lengths)
    table = Table(bands.starts.array[order], lengths[order], np.empty(0))
    table = replace(table, is_open_by_default=bool(is_open_by_default), scale_errors=scale_errors)
    ordered: dict = {name: values.array[order] for name, values in given.items()}
    table = replace(table, **ordered) if "deaths" in given else _cohort(table, names[0], ordered[names[0]])
    if table.at_risk is not None:
        table = _with_closed_bands(table, table.at_risk, bands.starts.locate(int(order[-1])))
    if not table.has_failures:
        raise ValueError("There are no deaths in any closed band, so no hazard can be estimated.")
    return _informative(table)


def _check_counts(ages: Values, deaths: Values, population: Values) -> None:
    if population.name == "at_risk":
        remedy = "at_risk counts those alive at the start of a band. For person-years, pass exposures"
        deaths.refuse(deaths.array > population.array, "more deaths than people at risk", remedy)
    deaths.refuse((deaths.array > 0) & (population.array == 0), "deaths without exposure", "Correct or drop that row")
    if len(ages.array) > 3:
        is_sum = [np.isclose(2 * each.array, each.array.sum(), rtol=1e-6, atol=0) for each in (deaths, population)]
        ages.refuse(is_sum[0] & is_sum[1] & (deaths.array > 0), "the total of the other rows", "Drop that row")


def check_published(column: Values, ages: Array, widths: Array) -> None:
    order = ages.argsort()
    values, per_person = column.array, "If the table is per 1,000 or per 100,000, divide by that"
    if column.name == "qx":
        column.refuse(values > 1, "a probability above 1", per_person)
        early = np.zeros(len(order), dtype=bool)
        early[order[:-1]] = (values[order[:-1]] == 1) & (values[order[1:]] < 1)
        column.refuse(early, "a probability of 1 before the last band", "Nobody outlives it: correct that row")
    elif column.name == "mx":
        hazards = values * np.where(np.isfinite(widths), widths, 0)
        cause = "a rate too high to be per person and unit of age"
        column.refuse(hazards > _MOST_HAZARD_IN_A_BAND, cause, per_person)
        if (is_high := (values > 1) & (ages < _OLDEST_WITH_LOW_RATE) & np.isfinite(widths)).any():
            row = int(is_high.argmax())
            warn(f"mx is {values[row]:g} at {column.locate(row)}: over 1 per person and unit of age. {per_person}.")
    else:
        rises = np.zeros(len(order), dtype=bool)
        rises[order[1:]] = np.diff(values[order]) > 0
        column.refuse(rises, "a rise in the number of survivors", "lx can only fall with age: check the column and row")


def _cohort(table: Table, name: str, values: Array) -> Table:
    """The counts of the cohort that a published column describes."""
    table = replace(table, published=name)
    if name == "mx":
        is_closed = np.isfinite(table.widths)
        hazards = values * np.where(is_closed, table.widths, 0)
        alive = RADIX * np.exp(hazards - hazards.cumsum())
        lived = alive * np.where(is_closed, table.widths * exprel(-hazards), 1 / np.where(values > 0, values, np.inf))
        return replace(table, deaths=values * lived, exposures=lived)
    if name == "qx":
        alive = RADIX * np.append(1.0, np.cumprod(1 - values[:-1]))
        # A closing probability of 1 is the open band, however wide it is printed.
        return replace(table, widths=np.where(values == 1, np.inf, table.widths), deaths=values * alive, at_risk=alive)
    # Survivors tell of the time between one age and the next, and nothing of what follows the last.
    alive, widths = RADIX * values / max(values[0], 1e-300), np.diff(table.ages, append=np.inf)
    deaths = -np.diff(alive, append=0.0)
    return replace(table, widths=np.where(deaths == alive, np.inf, widths), deaths=deaths, at_risk=alive)


def _with_closed_bands(table: Table, at_risk: Array, last_row: str) -> Table:
    """All who enter an open band die in it, so it says nothing of the probability of dying."""
    has_survivors = np.isinf(table.widths[-1]) and table.deaths[-1] < at_risk[-1]
    if has_survivors and table.is_open_by_default and len(table.ages) > 1:
        table = table.closed()
    elif has_survivors:
        raise ValueError(
            f"The band at {last_row} is open, yet not all who enter it die. Give its width, or drop that row."
        )
    is_open = np.isinf(table.widths)
    deaths = np.where(is_open, 0.0, table.deaths)
    return replace(table, deaths=deaths, at_risk=np.where(is_open, 0.0, at_risk), is_open_by_default=False)


def _informative(table: Table) -> Table:
    """Without the bands that nobody lives in."""
    name = "at_risk" if table.exposures is None else "exposures"
    kept = getattr(table, name) > 0
    return replace(table, **{each: getattr(table, each)[kept] for each in ("ages", "widths", "deaths", name)})
