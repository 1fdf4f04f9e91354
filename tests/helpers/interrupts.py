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
