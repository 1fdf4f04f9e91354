"""UWrMaxSat, from the ``hermax`` wheel, as a contender on the models that WCNF files give."""

from collections import Counter, defaultdict
from itertools import count

from cpmpy.expressions.variables import NegBoolView
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface
from hermax.incremental import UWrMaxSAT

from cpmpy_selnet.frontends.expressions.reading import Linear, operator_name, variables_in
from cpmpy_selnet.frontends.internals import set_value


class UWrMaxSat(SolverInterface):
    """It gets its clauses as directly as ours does, and not through CPMpy's transformations."""

    def __init__(self, model):
        super().__init__("UWrMaxSat")
        self._solver, self._model = UWrMaxSAT(), model
        fresh = count(1)
        self._ids = defaultdict(fresh.__next__)
        hard = list(map(self._numbered, model.constraints))
        soft = Counter()  # hermax keeps only the last weight of a repeated literal
        objective = Linear.of(model.objective_)
        for weight, term in zip(objective.weights, objective.terms, strict=True):
            clause = [-literal for literal in self._numbered(term)]
            if len(clause) > 1:
                hard.append([*clause, relaxation := next(fresh)])
                clause = [-relaxation]
            soft[clause[0]] += weight
        for _ in range(next(fresh)):
            self._solver.new_var()
        for clause in hard:
            self._solver.add_clause(clause)
        for literal, weight in soft.items():
            self._solver.add_soft_unit(literal, weight)

    def solve(self):
        found = self._solver.solve()
        self.cpm_status.exitstatus = ExitStatus.OPTIMAL if found else ExitStatus.UNSATISFIABLE
        true = set(self._solver.get_model()) if found else set()
        for name, x in variables_in([self._model.constraints, self._model.objective_]).items():
            set_value(x, self._ids[name] in true)
        return found

    def _numbered(self, expr):
        """The literals of a hard clause, or of the conjunction that breaks a soft one."""
        ids, literals = self._ids, expr.args if operator_name(expr) else [expr]
        return [-ids[x.name[1:]] if type(x) is NegBoolView else ids[x.name] for x in literals]
