"""The data sets of the five papers, with the sources that those papers give."""

from importlib.resources import files

import pandas as pd

__all__ = [
    "load_aarset",
    "load_carbon_fibres",
    "load_conductors",
    "load_drug_mortality",
    "load_glass_fibres",
    "load_glass_fibres_50",
    "load_growth_hormone",
    "load_mccool",
    "load_meeker_escobar",
]


def _load(name: str) -> pd.DataFrame:
    with (files(__name__) / f"{name}.csv").open() as file:
        return pd.read_csv(file, dtype={"duration": float})


def load_aarset() -> pd.DataFrame:
    """Lifetimes of 50 devices, with a bathtub hazard. Aarset (1987).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("aarset")


def load_meeker_escobar() -> pd.DataFrame:
    """Failure and running times of 30 devices, 8 still running at 300. Meeker and Escobar (1998).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("meeker_escobar")


def load_mccool() -> pd.DataFrame:
    """Fatigue lives of 10 bearings, in hours. McCool (1974).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("mccool")


def load_glass_fibres() -> pd.DataFrame:
    """Strengths of 63 glass fibres of 1.5 cm. Smith and Naylor (1987).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("glass_fibres")


def load_glass_fibres_50() -> pd.DataFrame:
    """The 50 of the glass fibre strengths of Smith and Naylor (1987) that the PWG paper fits.

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("glass_fibres_50")


def load_growth_hormone() -> pd.DataFrame:
    """Times to reach target height, for 35 children on growth hormone. De Morais (2009).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("growth_hormone")


def load_drug_mortality() -> pd.DataFrame:
    """65 crude mortality rates among people who inject drugs. Mathers et al. (2013).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("drug_mortality")


def load_conductors() -> pd.DataFrame:
    """Electromigration failure times of 59 conductors, in hours. Schafft et al. (1987).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("conductors")


def load_carbon_fibres() -> pd.DataFrame:
    """Strengths of 63 single carbon fibres at 10 mm gauge, as used by Kundu and Raqab (2009).

    Returns
    -------
    DataFrame
        Columns ``duration`` and ``event``.
    """
    return _load("carbon_fibres")
