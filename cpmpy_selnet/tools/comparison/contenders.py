"""Who can take part: from what the user names to the contenders."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from cpmpy.solvers.solver_interface import SolverInterface

from ...backends.pysat import PysatBackend
from ...encoding.counts.foreign import AtMostFunction
from ...encoding.options import KEYWORDS, NETWORKS, Options
from ...solvers.lookup import check_installed
from .kinds import (
    Contender,
    OnBoostedClauses,
    OnClass,
    OnCpmpysPysat,
    OnCpSat,
    OnNative,
    OnPeer,
    OnRc2,
    OnSelnet,
)
from .peers import PEERS

CONTENDERS = (
    "selnet",
    *NETWORKS,
    "boost",
    "pysat",
    "pysat:gluecard4",
    *PEERS,
    "rc2",
    "ortools",
    "selnet_ortools",
    "selnet_race",
)
DEFAULT_CONTENDERS = tuple(c for c in CONTENDERS if c not in ("mtotalizer", "pindakaas"))
_ADVICE = f"choose from {', '.join(CONTENDERS)}, or name another installed CPMpy solver"
Named = str | type[SolverInterface] | AtMostFunction
Entry = Named | tuple[Named, Mapping[str, Any]]
Entries = Entry | Iterable[Entry] | Mapping[str, Entry]


@dataclass(frozen=True)
class Settings:
    """What the contenders share. ``options`` has only the keywords that the user gave."""

    sat_solver: str
    options: dict[str, Any]
    workers: int | None = 1
    is_native: bool = False  # Whether the model is one of CP-SAT's own.


def chosen(entries: Entries | None, settings: Settings) -> list[Contender]:
    """Make the contenders that the user has named. A string may hold several, between commas."""
    if isinstance(entries, Mapping):
        contenders = [_labelled(label, entry, settings) for label, entry in entries.items()]
    else:
        contenders = [contender_named(entry, settings) for entry in _listed(entries)]
    if not contenders:
        raise ValueError(f"unknown contender: none is named, so {_ADVICE}")
    if len({c.label for c in contenders}) < len(contenders):
        raise ValueError("two contenders have the same name: label them in a dictionary")
    return contenders


def _listed(entries: Any) -> list[Entry]:
    if entries is None:
        entries = DEFAULT_CONTENDERS
    elif isinstance(entries, str):
        entries = entries.replace(",", " ").split()
    elif _has_keywords(entries) or not isinstance(entries, Iterable):
        entries = [entries]
    stripped = [entry.strip() if isinstance(entry, str) else entry for entry in entries]
    return [entry for place, entry in enumerate(stripped) if entry not in stripped[:place]]


def _labelled(label: str, entry: Entry, settings: Settings) -> Contender:
    if not isinstance(label, str):
        raise TypeError(f"a label in contenders must be a string, got {label!r}")
    contender = contender_named(entry, settings)
    contender.label = label
    return contender


def _has_keywords(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping)


def contender_named(entry: Any, settings: Settings) -> Contender:
    """Make one contender, or raise for a name that is unknown or not installed.

    A function gets its keywords itself. Otherwise they go to ``solve``, except for our options.
    """
    named, keywords = entry if _has_keywords(entry) else (entry, {})
    if reserved := {"solver", "time_limit", "display"} & set(keywords):
        raise ValueError(f"compare sets {min(reserved)} itself, so no contender takes that keyword")
    if isinstance(named, type) and issubclass(named, SolverInterface):
        contender: Contender = OnClass(named.__name__, named)
        contender.parameters = dict(keywords)
        return contender
    if isinstance(named, type) or not (isinstance(named, str) or callable(named)):
        raise TypeError(
            "a contender is a name, a CPMpy solver's class, a function like CardEnc.atmost, or "
            f"one of these paired with a dictionary of keywords, got {entry!r}"
        )
    if not isinstance(named, str):
        label = getattr(named, "__name__", "function")
        return OnPeer(label, partial(named, **keywords), settings.sat_solver)
    own = {name: value for name, value in keywords.items() if name in KEYWORDS}
    Options().updated(own)
    contender = _ours(named, settings, settings.options | own) or _other(named, settings, own)
    # The race chooses its own workers, as it does when a user calls it.
    takes_workers = isinstance(contender, OnCpSat) and contender.name != "selnet_race"
    if takes_workers and settings.workers and "num_search_workers" not in keywords:
        contender.parameters["num_workers"] = settings.workers
    contender.parameters |= {name: value for name, value in keywords.items() if name not in own}
    return contender


def _ours(name: str, settings: Settings, options: dict[str, Any]) -> Contender | None:
    """Make a contender that takes our options, or return None if the name is not one of those."""
    front, _, subsolver = name.partition(":")
    if settings.is_native and name in ("selnet_ortools", "selnet_race"):
        return OnNative(name, name, **options)
    if name in NETWORKS:
        return OnSelnet(name, "selnet", settings.sat_solver, **options | {"network": name})
    if name == "boost":
        return OnBoostedClauses(name, "selnet", settings.sat_solver, **options)
    if front == "selnet":
        return OnSelnet(name, front, PysatBackend(subsolver or settings.sat_solver).name, **options)
    if name == "selnet_ortools":
        return OnCpSat(name, name, **options)
    return Contender(name, name, **options) if front == "selnet_race" else None


def _other(named: str, settings: Settings, options: dict[str, Any]) -> Contender:
    """Make a baseline. Options of its own make ``pysat`` or ``rc2`` run under ``register``."""
    contender: Contender
    if named in PEERS:
        contender = OnPeer(named, named, settings.sat_solver)
    elif named == "ortools":
        contender = (OnNative if settings.is_native else OnCpSat)(named, named)
    else:
        front, _, subsolver = named.partition(":")
        if front == "pysat":
            contender = OnCpmpysPysat(
                named, front, PysatBackend(subsolver or settings.sat_solver).name
            )
        else:
            check_installed(front, "contender", _ADVICE)
            contender = (OnRc2 if front == "rc2" else Contender)(named, named)
    if options and not isinstance(contender, OnCpmpysPysat | OnRc2):
        raise ValueError(f"the contender {contender.name} does not take the option {min(options)}")
    contender.registered = settings.options | options if options else None
    return contender
