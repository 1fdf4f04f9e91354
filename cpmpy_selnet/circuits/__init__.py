"""Turns a shape, such as k of n, into a cached template of clauses, without real literals."""
