"""The lifelines adapters, plugins and saving: the only code that touches the private hooks of lifelines."""
