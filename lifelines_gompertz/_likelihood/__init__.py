"""What is estimated: a family, data and a design, with their one likelihood."""
