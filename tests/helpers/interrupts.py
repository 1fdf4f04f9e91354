"""Ctrl-C at a chosen call of a Python function."""

import sys
from itertools import count


def is_interrupted(action, place):
    """Run ``action``, and raise ``KeyboardInterrupt`` as its call number ``place`` begins."""
    calls, before = count(), sys.gettrace()

    def trace(frame, *_):
        # Python only prints what a finaliser raises, and closing a generator is such a call too.
        module = frame.f_globals.get("__name__", "")
        is_ours = module.startswith(("cpmpy", "contextlib", "ortools.sat"))
        # Python 3.10 would skip a resumed generator's ``finally``, which a real signal never does.
        if sys.version_info < (3, 11) and frame.f_lasti >= 0:
            return
        if is_ours and frame.f_code.co_name != "<genexpr>" and next(calls) == place:
            raise KeyboardInterrupt

    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return next(calls) > place
