"""Another version of the package as a contender: ``selnet@FOLDER`` is ``selnet`` from that folder.

Each version has a process that loads the instances itself, and measures one run for each request.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

from instances import instances_in
from measuring import Bench

import cpmpy_selnet as sn
from cpmpy_selnet.tools.comparison.runs import Run


def contender_of(label):
    return label.partition("@")[0]


def package_of(label):
    """The folder of the version, or "" for the one that runs this script."""
    return label.partition("@")[2]


class Versions(ExitStack):
    """The processes of the other versions, which end with the ``with`` block."""

    def __init__(self, folder, cache):
        super().__init__()
        self._places, self._processes = [str(folder), str(cache)], {}

    def run(self, kind, instance, name, label, limit, repeat):
        """Measure ``label`` on the instance, and return the run as that of the model ``name``."""
        if (package := package_of(label)) not in self._processes:
            self._processes[package] = self.enter_context(self._start(package))
        process = self._processes[package]
        request = [kind, instance, contender_of(label), limit, repeat]
        print(json.dumps(request), file=process.stdin, flush=True)
        if not (reply := process.stdout.readline()):
            raise SystemExit(f"the package in {package} could not run {name}")
        return Run(**json.loads(reply) | {"model": name, "contender": label})

    def _start(self, package):
        command, pipe = [sys.executable, __file__, package, *self._places], subprocess.PIPE
        environment = os.environ | {"PYTHONPATH": str(Path(package).resolve())}
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment)


def serve(package, folder, cache):
    if Path(sn.__file__).resolve().parents[1] != package.resolve():
        raise SystemExit(f"there is no cpmpy_selnet in {package}")

    @lru_cache(1)
    def bench(kind, instance):
        return Bench(instance, dict(instances_in(folder, kind, cache))[instance]())

    with open(os.dup(1), "w") as replies:
        os.dup2(2, 1)  # What a solver prints must not pass for a reply.
        for kind, instance, *request in map(json.loads, sys.stdin):
            print(json.dumps(asdict(bench(kind, instance).run(*request))), file=replies, flush=True)


if __name__ == "__main__":
    serve(*map(Path, sys.argv[1:]))
