"""``sn.Solver``, which stands in for PySAT's ``Solver`` and takes counts as they are.

``solver.py`` has PySAT's methods. Until the first count, they go straight to the SAT solver. From
then on they go through ``counting.py``, which keeps the user's numbers apart from those of our
auxiliary variables (``numbering.py``). ``clauses.py`` checks and posts the user's clauses, and
``settings.py`` carries phases and parameters over to the SAT solver that re-encoding brings.
"""
