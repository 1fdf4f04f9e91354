"""A plain checker of DRAT proofs, which shares nothing with the solvers."""

from collections import defaultdict
from pathlib import Path


def lines_of(path):
    """Whether each line deletes, and its literals."""
    for line in Path(path).read_text().splitlines():
        if line and line[0] not in "cp":
            *literals, end = map(int, line.removeprefix("d").split())
            assert end == 0
            yield line[0] == "d", literals


class Checker:
    def __init__(self):
        self.holding = defaultdict(list)
        self.short = []

    def add(self, literals):
        clause = frozenset(literals)
        if len(clause) < 2:
            self.short.append(clause)
        for literal in clause:
            self.holding[literal].append(clause)

    def delete(self, literals):
        """As in drat-trim, a clause stays that propagation has left with one literal."""
        clause, false = frozenset(literals), self.falsified([])
        if false is not None and len(clause - false) > 1:
            for literal in clause if clause in self.holding[literals[0]] else ():
                self.holding[literal].remove(clause)

    def falsified(self, literals):
        """All that is false by unit propagation once these are; None on a conflict."""
        false = set(literals)
        if any(-literal in false for literal in false):
            return None
        waiting = self.short + [clause for literal in false for clause in self.holding[literal]]
        while waiting:
            rest = waiting.pop() - false
            if not rest:
                return None
            if len(rest) == 1 and (literal := -min(rest)) not in false:
                false.add(literal)
                waiting += self.holding[literal]
        return false

    def admits(self, lemma):
        if self.falsified(lemma) is None:
            return True
        return bool(lemma) and all(
            self.falsified([*lemma, *other - {-lemma[0]}]) is None
            for other in self.holding[-lemma[0]]
        )


def refutes(formula, proof):
    checker = Checker()
    for _, clause in lines_of(formula):
        checker.add(clause)
    for deletes, lemma in lines_of(proof):
        if deletes:
            checker.delete(lemma)
        elif checker.admits(lemma):
            checker.add(lemma)
        else:
            return False
    return checker.admits([])
