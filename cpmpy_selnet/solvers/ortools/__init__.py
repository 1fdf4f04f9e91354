"""The solver selnet_ortools, and CP-SAT as a side of the race."""
