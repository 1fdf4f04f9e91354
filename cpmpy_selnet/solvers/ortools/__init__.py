"""The solver selnet_ortools, and CP-SAT as a side of the race.

Three classes build on each other. ``PostedModel`` in ``model.py`` keeps the user's model, which
``posting.py`` writes within the limits of ``magnitudes.py``. ``ExactOrtools`` in ``search.py`` runs
CP-SAT on it, with ``parameters.py``, ``enumeration.py``, ``cores.py`` and ``listening.py``.
``CPM_selnet_ortools`` in ``solver.py`` adds the networks.
"""
