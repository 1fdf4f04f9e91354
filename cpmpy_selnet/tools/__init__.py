"""What users call beside the solvers. Each tool stands alone, so start at the one that you need.

``loading.py`` has ``load``, which makes a CPMpy model of a file, and ``writing.py`` has
``write_dimacs``, which goes the other way. ``comparison/`` has ``compare``, in ``comparing.py``.
The last two also take PySAT's formulas, through ``pysat_formulas.py``. ``propagation.py`` checks
an encoding's arc consistency, and ``drawing.py`` and ``size_report.py`` show the networks.
"""
