"""Fitting many models to one data set, and ranking them."""
