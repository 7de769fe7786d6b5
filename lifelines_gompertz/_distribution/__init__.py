"""Lifetime distributions, their quantiles and their quadrature."""
