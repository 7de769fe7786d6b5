"""Columns, frames, formulas and tables, checked once."""
