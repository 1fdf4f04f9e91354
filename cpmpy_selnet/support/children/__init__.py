"""Running a task in a child process, and hearing from it as it goes.

A child is a fork on Linux, and else another interpreter. Unlike ``multiprocessing``, this needs no
main guard, and works in a notebook and in a pool's worker.
"""

from .child import Child
from .parcel import Parcel
from .parent import BEAT, ChildError, Parent, Task

__all__ = ["BEAT", "Child", "ChildError", "Parcel", "Parent", "Task"]
