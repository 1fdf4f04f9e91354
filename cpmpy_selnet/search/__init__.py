"""SAT solvers behind one face, and what is searched for with them, over integer literals."""
