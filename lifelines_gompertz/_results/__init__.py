"""What a fit finds: the solution, its uncertainty and its diagnosis."""
