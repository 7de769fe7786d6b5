"""One file per model: its parameters, its known limits and its cumulative hazard."""
