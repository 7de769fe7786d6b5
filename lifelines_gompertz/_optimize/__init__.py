"""The search for the maximum of a batch of problems. Nothing here knows any one model."""
