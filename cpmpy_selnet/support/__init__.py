"""What all the layers need, and what knows nothing of constraints.

Start at ``stopping.py``. Its ``Stop`` is the one value that says when to give up, and its
``Worker`` lets a caller leave a step that takes too long. ``signals.py`` turns Ctrl-C into a stop,
and ``threads.py`` makes our threads safe against a fork and Python's exit.

``children/`` runs a task in another process, and ``processes/`` sees to it that none outlives us.
``machine.py`` says how many cores and how much memory there are. ``files.py``, ``pictures.py`` and
``text.py`` write whole files, pictures and printable text. ``startup.py`` handles signals while the
command is still starting.
"""
