"""Covariates for any baseline model."""
