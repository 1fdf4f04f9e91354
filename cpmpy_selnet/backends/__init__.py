"""SAT solvers behind one interface: those of PySAT, and other programs."""
