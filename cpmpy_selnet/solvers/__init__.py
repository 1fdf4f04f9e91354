"""The solvers that users call: three for CPMpy, and one for native CP-SAT models."""
