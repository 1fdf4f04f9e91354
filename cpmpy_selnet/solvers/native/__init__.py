"""The drop-in for OR-Tools' own CpSolver."""
