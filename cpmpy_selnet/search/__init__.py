"""What is searched for with a SAT solver: a solution, all of them, or the best."""
