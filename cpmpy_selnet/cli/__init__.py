"""The ``cpmpy-selnet`` command."""

from .entry import main

__all__ = ["main"]
