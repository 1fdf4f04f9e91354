"""The solvers that users call: three for CPMpy, and one for native CP-SAT models.

Start at ``base.py``. It has ``solve`` and ``solveAll``, and turns the reports of a search into
CPMpy's values and statuses. Three folders each give it a search:

- ``sat/`` is ``selnet``, our own search on a SAT solver;
- ``ortools/`` is ``selnet_ortools``, which is CP-SAT on our networks;
- ``race/`` is ``selnet_race``, in which ``selnet`` runs against other solvers.

``native/`` is ``CpSolver``, which uses the same race from OR-Tools' side. ``registration/`` is
``register``, which puts our encodings into CPMpy's own SAT solvers. ``arguments.py`` checks what
users pass, and ``lookup.py`` finds and calls other people's solvers.
"""
