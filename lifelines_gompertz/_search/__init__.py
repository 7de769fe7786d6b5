"""The search for a problem's maximum, and its diagnosis. Nothing here knows any one model."""
