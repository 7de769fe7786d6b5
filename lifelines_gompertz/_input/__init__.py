"""Columns, frames and tables, checked once."""
