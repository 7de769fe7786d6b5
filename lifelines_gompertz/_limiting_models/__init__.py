"""The models that others tend to. They have names, and stay out of the default comparison."""
