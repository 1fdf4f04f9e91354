"""Plain counts: one selection network for each set of literals."""
