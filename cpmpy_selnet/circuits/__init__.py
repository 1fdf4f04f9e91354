"""From a shape, such as k of n, to a cached template of clauses. No real literal is here."""
