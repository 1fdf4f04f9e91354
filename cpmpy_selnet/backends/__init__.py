"""SAT solvers behind one interface.

``backend.py`` is the interface. It also says what a solver can do, and what follows from that for
a hard search. ``pysat/`` has PySAT's solvers, and ``external.py`` has any other program. ``log.py``
keeps a copy of the clauses, from which a fresh solver or a second one can start.
"""
