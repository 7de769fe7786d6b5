"""The lifelines adapters: the only code that touches the private hooks of lifelines."""
