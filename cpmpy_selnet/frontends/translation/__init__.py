"""From lowered constraints to clauses and sums over integer literals."""
