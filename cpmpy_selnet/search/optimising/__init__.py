"""The search for the best solution."""
