"""Problem files in, DIMACS files out, and other solvers' answers back in.

A file becomes a ``Formula``, whose constraints are over integer literals. Start at ``readers.py``.
It opens a ``Source``, tells the format, and calls ``dimacs.py`` or ``opb/``. Both leave the lines
for a model counter to ``counting.py``. If reading fails, ``foreign.py`` tries to name the dialect.

``translation.py`` gives a formula to the encoder. ``export.py`` writes the clauses, after the map
of the user's names from ``variable_map.py``. ``answers.py`` reads what a solver prints for them.
"""
