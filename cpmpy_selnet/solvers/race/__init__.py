"""The solver selnet_race: selnet in the caller's process, and each rival in a child.

``solver.py`` keeps the model, and makes a ``Race`` from ``referee.py`` for each call. In a child,
``tasks.py`` runs CP-SAT, and ``guests.py`` any other solver.
"""
