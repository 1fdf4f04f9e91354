"""``register`` and ``unregister``. CPMpy has no hook for an encoding, so we replace methods."""

import os
from collections.abc import Callable, Iterator
from functools import partial, wraps
from threading import RLock
from typing import Any, NamedTuple

import cpmpy
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.pysat import CPM_pysat

from ...encoding.options import Options
from ...frontends.internals import POST_METHOD
from . import searching
from .hosts import HOSTS, Host
from .tally import Tally

Method = Callable[..., Any]


class Registration:
    """One call of ``register``, which ends with its ``with`` block if it has one.

    Without ``options``, it gives CPMpy its own encodings back for as long as it is the latest.
    """

    def __init__(self, options: Options | None) -> None:
        self.options = options
        self._tally = Tally((options or Options()).network, _lock)

    def statistics(self) -> dict[str, Any]:
        """What ``selnet``'s statistics tell, added up over all the solvers that this call served.

        If ``counts`` is 0, it has changed nothing.
        """
        return self._tally.statistics()

    def __repr__(self) -> str:
        return f"Registration({self.options and self.options.keywords})"

    def __enter__(self) -> "Registration":
        return self

    def __exit__(self, *_: object) -> None:
        _end(self)


class _Replacement(NamedTuple):
    owner: type
    name: str
    original: Method
    ours: Method


_lock = RLock()
_registrations: list[Registration] = []  # The last one is in force.
_replacements: list[_Replacement] = []

if hasattr(os, "register_at_fork"):  # A fork must not find the methods half replaced.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def register(**options: Any) -> Registration:
    """Give CPMpy's ``pysat`` our search, and ``rc2``, ``pindakaas`` and ``to_cnf`` our networks.

    It holds for the counts and weighted sums that any thread adds from now on, until
    ``unregister`` or the end of a ``with`` block. Calls nest, and the latest one is in force. The
    options are ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``.

    >>> import cpmpy as cp
    >>> x = cp.boolvar(shape=9)
    >>> with register() as registration:
    ...     cp.Model(cp.sum(x) == 4).solveAll(solver="pysat")
    126
    >>> registration.statistics()["counts"]
    1
    """
    registration = Registration(Options().updated(options))
    with _lock:
        if not _replacements:
            # The list is made in full first, so that a missing name leaves CPMpy as it is.
            _replacements.extend([each for host in HOSTS for each in _replacements_for(host)])
            _replacements.append(_constructor_of_pysat())
            for owner, name, _, ours in _replacements:
                setattr(owner, name, ours)
        _registrations.append(registration)
    return registration


def unregister() -> None:
    """End the latest ``register`` that still holds. If there is none, do nothing."""
    with _lock:
        if _registrations:
            _end(_registrations[-1])


def suspended() -> Registration:
    """For a ``with`` block in which CPMpy uses its own encodings, whatever is registered."""
    with _lock:
        _registrations.append(registration := Registration(None))
    return registration


def _end(registration: Registration) -> None:
    with _lock:
        if registration in _registrations:
            _registrations.remove(registration)
        while _replacements and not _registrations:
            owner, name, original, ours = _replacements.pop()
            if vars(owner).get(name) is ours:  # Another library may have wrapped ours since.
                setattr(owner, name, original)


def _in_force() -> tuple[Options, Tally] | None:
    for latest in _registrations[-1:]:  # A slice is safe while another thread unregisters.
        if latest.options:
            return latest.options, latest._tally
    return None


def _constructor_of_pysat() -> _Replacement:
    cpmpys_init = vars(CPM_pysat)["__init__"]

    @wraps(cpmpys_init)
    def init(solver: Any, cpm_model: Any = None, *arguments: Any, **keywords: Any) -> None:
        # CPMpy refuses a model with an objective, in its own words.
        if not (in_force := _in_force()) or getattr(cpm_model, "objective_", None) is not None:
            cpmpys_init(solver, cpm_model, *arguments, **keywords)
            return
        cpmpys_init(solver, None, *arguments, **keywords)
        searching.give_our_solver(solver, *in_force)
        if cpm_model is not None:
            solver.add(cpm_model.constraints)

    return _Replacement(CPM_pysat, "__init__", cpmpys_init, init)


def _replacements_for(host: type[Host]) -> Iterator[_Replacement]:
    owner, methods = host.solver_class, vars(host.solver_class)
    for name in ("add", "__add__", *host.private_names):
        if name not in methods:
            raise NotSupportedError(
                f"register needs {owner.__name__}.{name}, which CPMpy {cpmpy.__version__} lacks"
            )
    cpmpys_add, cpmpys_post = methods["add"], methods[POST_METHOD]

    @wraps(cpmpys_post)
    def post(solver: Any, cpm_expr: Any, *conditions: Any, **keywords: Any) -> None:
        # Some subclasses of CPM_pindakaas pass an empty list of conditions on.
        if not (in_force := _in_force()) or any(conditions) or any(keywords.values()):
            cpmpys_post(solver, cpm_expr, *conditions, **keywords)
        else:
            host(solver, *in_force).post(cpm_expr, partial(cpmpys_post, solver))

    @wraps(cpmpys_add)
    def add(solver: Any, cpm_expr: Any) -> Any:
        # A subclass with its own way to post must see every constraint, so it gets no batch.
        if not (in_force := _in_force()) or getattr(type(solver), POST_METHOD) is not post:
            return cpmpys_add(solver, cpm_expr)
        if searching.serves(solver, tally=in_force[1]):
            searching.add(solver, cpm_expr, partial(cpmpys_post, solver))
        else:
            host(solver, *in_force).add(cpm_expr, partial(cpmpys_post, solver))
        return solver

    for name, ours in (("add", add), ("__add__", add), (POST_METHOD, post)):
        yield _Replacement(owner, name, methods[name], ours)
