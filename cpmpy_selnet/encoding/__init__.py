"""From linear constraints over integer literals to clauses.

``normal.py`` brings a constraint into normal form. An ``Encoder`` collects such constraints, and on
``flush`` writes them to a ``Sink``: ``counts/`` has the networks, and ``weighted/`` the other sums.
``numbers/`` builds integers and their arithmetic on top of the encoder.
"""
