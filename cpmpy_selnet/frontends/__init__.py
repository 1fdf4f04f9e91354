"""From CPMpy's and CP-SAT's models to constraints over integer literals.

``compiler.py`` leads a CPMpy model through three steps: ``expressions/`` reads and checks it,
``lowering/`` replaces its global constraints by ``decompositions/``, and ``translation/`` gives the
rest to an encoder. ``native/`` reads a CP-SAT model as a CPMpy one.
"""
