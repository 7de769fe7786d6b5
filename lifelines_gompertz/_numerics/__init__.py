"""Stable building blocks for cumulative hazards, differentiable by autograd."""
