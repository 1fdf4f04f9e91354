"""OR-Tools models without CPMpy: putting networks into them, and running CP-SAT on them.

Start at ``rewrite.py``. It hands a copy of a model to one of two writers, which both find the
counts with ``counts.py`` and append clauses with ``networks.py``. ``rewriter.py`` replaces every
count by a network. ``booster.py`` keeps them all, and adds networks on the cores of the longest.

``running.py`` turns a run of CP-SAT into a search that yields reports. ``objective.py`` gives it
exact values, ``parameters.py`` its settings, and ``hints.py`` a first solution. The differences
between the releases of OR-Tools are in ``proto.py`` and ``wrapper.py``.
"""
