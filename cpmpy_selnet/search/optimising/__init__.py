"""The search for the best solution. In ``portfolio.py``, three strategies share one ``State``.

To add a strategy:

1. Write a generator that takes ``(oracle, state)``, as in ``bounds.py``, and loops while
   ``state.lower < state.upper``. Solve with ``oracle.solve(assumptions, oracle.turn_conflicts)``,
   and yield after each call. Report a solution with ``state.offer``, and a bound with
   ``state.prove``.
2. The solver is used again afterwards, so add only definitions of new literals, as
   ``oracle.upper_bounds`` does, or clauses under ``state.guard``.
3. Add it to ``members`` in ``portfolio.py``, with a share in ``tuning.py``. To let users run it
   alone, name it in ``STRATEGIES`` in ``reports.py``, and in ``Session._strategy``.
4. Add its name to ``STRATEGIES`` in ``tests/search/test_strategies.py``.
"""
