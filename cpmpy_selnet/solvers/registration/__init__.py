"""Plugging into CPMpy: our solvers into its list, and our work into its own SAT solvers.

``switch.py`` has ``register``. Under it, a new ``pysat`` gets our search (``searching.py``).
Any other of CPMpy's SAT solvers gets clauses (``hosts.py`` and ``batch.py``).
"""
