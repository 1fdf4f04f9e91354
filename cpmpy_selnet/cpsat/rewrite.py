"""``rewrite_cpsat``: the counts of a native CP-SAT model as selection networks."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import CpModel

from ..encoding.options import Options, check_flag, integer
from ..support.stopping import Stop
from ..support.text import say
from .booster import Booster
from .hints import hint_covers, with_hint_completed
from .proto import check_valid, clear, sizes
from .rewriter import Rewriter


class Candidate(NamedTuple):
    """A linear constraint that is a count, as the predicate of ``rewrite_cpsat`` sees it."""

    position: int  # This is its place in the model's list of constraints.
    name: str
    size: int  # It counts so many variables.


def rewrite_cpsat(
    model: CpModel,
    *,
    min_size: int = 1,
    predicate: Callable[[Candidate], bool] | None = None,
    keep_linear: bool = False,
    boost: bool = False,
    verbose: bool = False,
    **options: Any,
) -> CpModel:
    """Return a copy of ``model`` in which the linear constraints that are counts are clauses.

    Variables and constraints keep their indices, so the variables of ``model`` read their values
    from a solver of the copy. Only counts of at least ``min_size`` variables that ``predicate``
    accepts are rewritten. A count stays beside its network if it bears on the objective, or with
    ``keep_linear``. ``verbose`` says on standard error what was rewritten, and what was left and
    why. The options are ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``.

    With ``boost``, every count stays. The longest one gets small networks on its cores, if a short
    search finds it hard. These rely on the other constraints, so remove none from the copy.

    **With ``enumerate_all_solutions``, pass ``full_encoding=True``**, or solutions will repeat.

    >>> from ortools.sat.python.cp_model import CpSolver
    >>> model = CpModel()
    >>> x = [model.new_bool_var(f"x{i}") for i in range(8)]
    >>> _ = model.add(sum(x) == 3)
    >>> solver = CpSolver()
    >>> _ = solver.solve(rewrite_cpsat(model))
    >>> sum(map(solver.value, x))
    3
    """
    settings, min_size = Options().updated(options), integer("min_size", min_size)
    check_flag("keep_linear", keep_linear)
    check_flag("boost", boost)
    if not isinstance(model, CpModel):
        raise TypeError(f"model must be an OR-Tools CpModel, got {type(model).__name__}")
    if predicate is not None and not callable(predicate):
        raise TypeError(f"predicate must be a function, got {predicate!r}")
    check_valid(model)

    def is_chosen(position: int, size: int) -> bool:
        candidate = Candidate(position, model.proto.constraints[position].name, size)
        return size >= min_size and (predicate is None or predicate(candidate))

    rewritten = model.clone()
    clear(rewritten.proto, "symmetry")  # It would not cover the new variables.
    positions = range(sizes(model)[1])
    rewriter: Booster | Rewriter
    if boost:
        rewriter = Booster(rewritten)
        rewriter.take(positions)
        rewriter.boost(Stop(), is_chosen)
        rewriter.flush(settings)
        rewritten = rewriter.hinted()
    else:
        rewriter = Rewriter(rewritten)
        rewriter.take(positions, settings, is_chosen)
        rewriter.flush(settings)
        rewriter.settle_rows(keep_linear)
    if sizes(rewritten)[0] > sizes(model)[0] and hint_covers(model, rewriter.counted_variables()):
        rewritten = with_hint_completed(rewritten, Stop())
    if verbose:
        say(f"rewrite_cpsat: {rewriter.summary(settings)}")
    return rewritten
