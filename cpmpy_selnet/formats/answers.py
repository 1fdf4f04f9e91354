"""A solver's output, as the SAT and MaxSAT competitions define it and as solvers print it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum

from .numerals import is_integer, quoted, whole_number

_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
# The competitions' runsolver writes two times before each line.
_TIME = re.compile(r"\n[0-9.]+/[0-9.]+[ \t]")
_PLAIN_LITERALS = re.compile(r"(?:-?[0-9]{1,9} ){1,99}-?[0-9]{1,9}")
# Pseudo-Boolean solvers print the literal -2 of a DIMACS file as -x2.
_NAMED_LITERAL = re.compile(r"(?<!\S)([-~]?)x(?=[1-9])")
# MiniSat's result file is a bare status and bare literals. Glucose leaves out the line "SAT".
_RESULT_FILE = re.compile(r"\s*(?:(?:SAT|UNSAT|INDET)\s*$|[-+0-9][-+0-9 \t]*\s*\Z)", re.MULTILINE)
# A solution has one of these bytes for each variable, or 0 if the variable has no value.
_TRUE, _FALSE = 1, 2
_Block = list[tuple[int, str]]  # These are v lines that belong together, with their line numbers.


class Status(Enum):
    """What a solver's ``s`` line says about the formula."""

    SATISFIABLE = "SATISFIABLE"
    UNSATISFIABLE = "UNSATISFIABLE"
    OPTIMUM = "OPTIMUM FOUND"
    UNKNOWN = "UNKNOWN"

    @property
    def exit_code(self) -> int:
        return {"SATISFIABLE": 10, "UNSATISFIABLE": 20, "OPTIMUM": 30, "UNKNOWN": 0}[self.name]


_STATUSES = {status.value: status for status in Status} | {
    "OPTIMUM": Status.OPTIMUM,
    "INDETERMINATE": Status.UNKNOWN,  # CryptoMiniSat and Glucose print this.
}
_BARE_STATUSES = {"SAT": "SATISFIABLE", "UNSAT": "UNSATISFIABLE", "INDET": "UNKNOWN"}


@dataclass(frozen=True)
class Answer:
    """What a solver's output comes to.

    ``true`` has one literal of each wanted variable. ``cost`` is from the last ``o`` line.
    """

    status: Status
    true: set[int] | None = None
    cost: int | None = field(default=None, compare=False)


class AnswerError(ValueError):
    """The output is cut, or makes no sense."""


def parse_answer(
    text: str, variables: int, was_stopped: bool = False, wanted: Iterable[int] | None = None
) -> Answer:
    """Read the status and the last whole solution. Only a stopped solver may break off."""
    if was_stopped:
        text = text[: text.rfind("\n") + 1]
    output = _Output(text, variables, was_stopped)
    status, is_last = output.status, True
    for block in reversed(output.blocks):
        solutions = list(output.solutions(block))
        follows_status = block[0][0] > output.status_line
        if status is Status.OPTIMUM and follows_status:
            del solutions[1:]  # RC2 may go on to list worse solutions.
        for solution in reversed(solutions):
            if solution is None and not was_stopped:
                raise AnswerError(f"line {block[-1][0]}: the values are cut off")
            if solution is not None:
                may_be_stale = was_stopped and block[0][0] < output.cost_line
                is_optimum = status is Status.OPTIMUM and is_last and not may_be_stale
                numbers = range(1, variables + 1) if wanted is None else wanted
                true = {x if solution[x] == _TRUE else -x for x in numbers}
                return Answer(
                    Status.OPTIMUM if is_optimum else Status.SATISFIABLE, true, output.cost
                )
            is_last = False
    if status in (Status.UNSATISFIABLE, Status.UNKNOWN):
        return Answer(status)
    if was_stopped:
        return Answer(Status.UNKNOWN)
    if status is None:
        raise AnswerError("there is no 's' line with a status, and no 'v' line with values")
    raise AnswerError(
        f"'s {status.value}' comes with no 'v' line: have the solver print its solution "
        "(rc2.py needs -vv)"
    )


class _Output:
    """Sorts the lines by kind. It reads values on demand, as only the last ones matter."""

    def __init__(self, text: str, variables: int, was_stopped: bool) -> None:
        self.status: Status | None = None
        self.cost: int | None = None
        self._block_cost: int | None = None  # This was the cost when the last block began.
        self.status_line = self.cost_line = 0
        self.blocks: list[_Block] = []
        self._variables, self._was_stopped = variables, was_stopped
        lines = _TIME.sub("\n", "\n" + _COLOUR.sub("", text)).split("\n")[1:]
        is_result_file = _RESULT_FILE.match(text)
        self._open_line = len(lines)  # No line break ends this line, so it may be cut.
        for number, line in enumerate(lines, 1):
            kind, rest = [*line.split(maxsplit=1), "", ""][:2]
            if kind in ("s", "S"):
                self._read_status(number, " ".join(rest.upper().split()))
            elif kind in ("o", "O"):
                self.cost = _integer(number, [*rest.split(), ""][0], "a cost")
                self.cost_line = number
            elif kind in ("v", "V"):
                self._add_values(number, _numbered(rest.strip()))
            elif is_result_file and kind in _BARE_STATUSES:
                self._read_status(number, _BARE_STATUSES[kind])
            elif is_result_file and is_integer(kind):
                self._add_values(number, line.strip())

    def solutions(self, block: _Block) -> Iterator[bytearray | None]:
        """Yield each solution of a block, or None for one that is cut."""
        texts = [values for _, values in block]
        # A lone 0 is an empty list or one false bit, which come to the same.
        is_empty_list = texts == ["0"] and block[0][0] != self._open_line
        are_bits = not is_empty_list and not any(values.strip("01") for values in texts)
        size = self._variables + 1
        solution, bits, lines = bytearray(size), 0, list[int]()
        for number, values in block:
            if are_bits:
                start = bits if bits + len(values) < size else 0
                literals = [x if bit == "1" else -x for x, bit in enumerate(values, start + 1)]
                bits = start + len(values)
            elif _PLAIN_LITERALS.fullmatch(values):  # This is quicker than checking each word.
                literals = list(map(int, values.split()))
            else:
                literals = [_integer(number, word, "a literal") for word in values.split()]
            if (largest := max(map(abs, literals), default=0)) >= size:
                cause = f"variable {largest} has a value, but the formula has only {size - 1}"
                raise AnswerError(f"line {number}: {cause}")
            if literals and solution[abs(literals[0])]:  # A second value starts the next solution.
                yield self._if_whole(solution, lines)
                solution, lines = bytearray(size), []
            if literals or number == block[0][0]:
                lines.append(number)
            for literal in literals:
                if not literal:
                    yield solution
                    solution, lines = bytearray(size), []
                    continue
                solution[abs(literal)] |= _TRUE if literal > 0 else _FALSE
                if solution[abs(literal)] == _TRUE | _FALSE:
                    cut = "the values are cut off, or " if number == self._open_line else ""
                    cause = f"{cut}variable {abs(literal)} is true and false"
                    raise AnswerError(f"line {number}: {cause}")
        if lines or solution.count(0) < size:
            yield self._if_whole(solution, lines)

    def _read_status(self, number: int, words: str) -> None:
        if words not in _STATUSES:
            raise AnswerError(f"line {number}: unknown status {quoted(words)}")
        status = _STATUSES[words]
        if status is Status.UNSATISFIABLE:
            # A solver that lists all solutions ends the list with this status.
            is_consistent = (self.status is Status.SATISFIABLE) == bool(self.blocks)
            is_consistent &= self.status is not Status.OPTIMUM
        else:
            is_consistent = self.status is not Status.UNSATISFIABLE
        if not is_consistent:
            raise AnswerError(f"line {number}: 's {words}' contradicts the lines before it")
        self.status, self.status_line = status, number

    def _add_values(self, number: int, values: str) -> None:
        if self.status is Status.UNSATISFIABLE:
            raise AnswerError(f"line {number}: values follow 's UNSATISFIABLE'")
        if not self.blocks or not self._continues(self.blocks[-1], values):
            self.blocks.append([])
            self._block_cost = self.cost
        self.blocks[-1].append((number, values))

    def _continues(self, block: _Block, values: str) -> bool:
        """An s or o line ends a block, unless these values go on with an unfinished solution."""
        if block[-1][0] > max(self.status_line, self.cost_line):
            return True
        before = " ".join(text for _, text in block)
        if not (before + values).strip("01 ") and " " not in values:
            # Bits do not say which variables they are for, so a new cost starts a new solution.
            has_room = len(before.replace(" ", "") + values) <= self._variables
            return has_room and self._block_cost in (None, self.cost)
        variable = re.escape([*values.split(maxsplit=1), "0"][0].lstrip("+-"))
        are_bits = before != "1" and not before.strip("01 ")
        if not values or are_bits or re.search(rf"\b(?:0|{variable})\b", before):
            return False
        return variable == "0" or len(before.split()) < self._variables

    def _if_whole(self, solution: bytearray, lines: list[int]) -> bytearray | None:
        """Return a solution that has no closing 0, or None if it may be cut.

        MaxSAT solvers write no 0, and leave out the variables that no clause has.
        """
        if 0 not in solution[1:]:
            return solution
        # A solver that was stopped may have had more lines to come.
        doubtful = self._open_line - 1 if self._was_stopped else self._open_line
        is_maxsat = self.cost is not None or self.status is Status.OPTIMUM
        return solution if is_maxsat and len(lines) == 1 and lines[0] < doubtful else None


def _numbered(values: str) -> str:
    """Spell ``x1 -x2`` as ``+1 -2``. Without its sign, ``x10`` would pass for two bits."""
    if "x" not in values:  # This is far quicker than the pattern.
        return values
    return _NAMED_LITERAL.sub(lambda literal: "-" if literal[1] else "+", values)


def _integer(line: int, word: str, meaning: str) -> int:
    if (number := whole_number(word)) is None:
        raise AnswerError(f"line {line}: expected {meaning}, found {quoted(word)}")
    return number
