"""The process that runs one job. It reports on standard output, one JSON object to a line."""

import json
import os
import pickle
import signal
import sys
from contextlib import suppress
from typing import Any

from cpmpy.exceptions import NotSupportedError

from ...encoding.options import TooManyClausesError
from ...plugin.internals import continue_names_from
from ..checking import WrongAnswerError


def main(job_file: str, seconds: str) -> None:
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a solver prints must not reach the channel

    def report(**fields: Any) -> None:
        print(json.dumps(fields), file=channel, flush=True)

    try:
        with open(job_file, "rb") as file:
            job, model, name_counters = pickle.load(file)
        continue_names_from(name_counters)
        _limit_self(float(seconds))
        report()  # the clock starts here
        job(model, report)
    except (NotSupportedError, NotImplementedError, ImportError, TooManyClausesError) as error:
        report(status="unsupported", note=str(error))
    except WrongAnswerError as error:
        report(status="wrong", note=str(error))
    except Exception as error:
        report(status="error", note=f"{type(error).__name__}: {error}".rstrip(": "))
    os._exit(0)  # freeing millions of clauses one by one would take seconds


def _limit_self(seconds: float) -> None:
    """Keep a blow-up from taking the machine along, and end even if the parent has died."""
    with suppress(ImportError, ValueError, OSError, OverflowError):  # not every system has these
        import resource

        signal.alarm(int(seconds) + 10)
        half_the_memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
        resource.setrlimit(resource.RLIMIT_DATA, (half_the_memory, half_the_memory))


if __name__ == "__main__":
    main(*sys.argv[1:])
