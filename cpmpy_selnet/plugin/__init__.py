"""The CPMpy side: finding counts in expressions, the transformation, and the solvers."""
