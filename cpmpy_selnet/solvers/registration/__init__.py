"""Plugging into CPMpy: our solvers into its list, and our networks into its own SAT solvers."""
