"""Columns, rows and life tables, checked once, and their nonparametric estimates."""
