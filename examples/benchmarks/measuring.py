"""One contender on one model, called as a user calls it, in a process of its own."""

import os
from functools import partial

import cloudpickle
from ortools.sat.python.cp_model import CpModel
from plain import PREFIX, plain_contender
from programs import PROGRAMS, Lists, run_program

from cpmpy_selnet.frontends.expressions.packing import packed
from cpmpy_selnet.support.stopping import Stop
from cpmpy_selnet.support.threads import cached_property
from cpmpy_selnet.tools.comparison.contenders import Contender, Settings, contender_named
from cpmpy_selnet.tools.comparison.isolation import GRACE, run_isolated
from cpmpy_selnet.tools.comparison.job import Job
from cpmpy_selnet.tools.comparison.native import NativeModel
from cpmpy_selnet.tools.comparison.runs import Run

WITHOUT_TIME_LIMIT = ("rc2", "UWrMaxSat", "selnet:kissat404")  # They are killed instead.
NO_FORK, REGISTERED = "selnet_race without fork", "pysat, registered"
LATENESS = 0.3  # A run is killed so many seconds after its limit.
# The solver's name, the keywords of its constructor, and those of solve.
ON_CPMPY = {
    NO_FORK: ("selnet_race", {}, {}),
    REGISTERED: ("pysat", {}, {}),
    "kissat": ("selnet:kissat404", {"network": "auto"}, {}),
    "ortools, 8 workers": ("ortools", {}, {"num_workers": 8}),
}
ON_NATIVE = {
    "CpSolver": ("ortools", {}),
    "sn.CpSolver": ("selnet_race", {}),
    "rewrite_cpsat": ("selnet_ortools", {"network": "auto"}),
    "rewrite_cpsat, keep_linear": ("selnet_ortools", {"network": "auto", "keep_linear": True}),
}


class AsCalled(Contender):
    """Unlike the contenders of ``compare``, it counts no clauses and changes no default."""

    def __init__(self, label, model):
        name, options, self._keywords = ON_CPMPY.get(label, (label, {}, {}))
        if name == "pysat or rc2":
            name = "rc2" if model.has_objective() else "pysat"
        solver = name
        if name == "UWrMaxSat":
            from uwrmaxsat import UWrMaxSat as solver
        elif name == "exact":
            import exact  # noqa: F401
        super().__init__(name, solver, **options)
        self.label = label
        if label == REGISTERED:
            self.registered = {}

    def build(self, model):
        if self.label == NO_FORK:
            del os.fork  # This is the run's own process. It now starts children as macOS does.
        return super().build(model)

    def keywords(self, solver, seconds, repeat):
        return self._keywords | ({} if self.name in WITHOUT_TIME_LIMIT else {"time_limit": seconds})


class Bench:
    """A model that is ready to be measured. This process solves nothing, so caches stay cold."""

    def __init__(self, name, model):
        self.name, self.model = name, NativeModel(model) if isinstance(model, CpModel) else model

    @cached_property
    def _packed(self):
        return packed(self.model)

    @cached_property
    def _lists(self):
        return Lists(self.model)

    def run(self, label, limit, repeat=0, may_fork=True):
        """Time runs from the model in memory to the answer."""
        if label in PROGRAMS:
            job, model = partial(run_program, label, self._lists, limit, repeat), packed([])
        else:
            job = Job(self._contender(label), limit, repeat, follows_progress=False)
            model = self._packed
        seconds = limit + LATENESS - GRACE
        fields = run_isolated(cloudpickle.dumps(job), model, seconds, Stop(), may_fork)
        minimize = bool(self.model.objective_is_min) if self.model.has_objective() else None
        return Run(self.name, label, repeat, minimize=minimize, **fields)

    def _contender(self, label):
        if label in ON_NATIVE:
            name, options = ON_NATIVE[label]
            return contender_named(name, Settings("", options, workers=None, is_native=True))
        return plain_contender(label) if label.startswith(PREFIX) else AsCalled(label, self.model)
