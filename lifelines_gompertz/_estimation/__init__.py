"""Likelihood, search and diagnosis. Nothing here knows any one model."""
