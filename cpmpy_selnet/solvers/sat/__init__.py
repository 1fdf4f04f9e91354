"""The solver selnet: our encodings and search on a SAT solver."""
