"""From a network to its clauses, with placeholders for the literals.

``circuit.py`` turns a network into rules, and ``planner.py`` makes those of ``auto``. ``fusing.py``
removes variables. ``template.py`` keeps the result, so that each shape is built only once.
"""
