"""What is searched for with a SAT solver: a solution, all of them, or the best.

A ``Session`` takes a ``Request``, and yields a ``Report`` for each solution and bound. The
strategies reach the SAT solver through an ``Oracle``, which counts their work.
``hard/deciding.py`` finds one solution, ``enumeration.py`` all of them, and ``optimising/`` the
best. ``tuning.py`` has the numbers by which they change course, and ``history.py`` records
which steps ran.
"""
