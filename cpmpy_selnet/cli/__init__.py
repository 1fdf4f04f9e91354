"""The ``cpmpy-selnet`` command.

Start at ``entry.py``, which parses the arguments and turns each error into one line. A subcommand
is a function that takes the parsed arguments and returns the exit code. ``solve`` and ``decode``
have a file each, and the short ones share ``commands.py``.
"""

from .entry import main

__all__ = ["main"]
