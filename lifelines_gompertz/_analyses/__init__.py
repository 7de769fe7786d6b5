"""Analyses of whole fits, and the resampling that they share."""
