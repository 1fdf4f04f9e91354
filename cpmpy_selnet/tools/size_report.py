"""The sizes of the networks as a table, and the paper's comparison as a plot."""

from ..card import atmost
from ..encoding.options import NETWORKS, Options, TooManyClausesError
from ..networks import sizes
from ..networks.catalogue import BY_KEYWORD, check_shape
from ..support import pictures
from ..support.files import StrPath
from ..support.text import format_table

LARGEST_BUILT = 100_000  # A network with more inputs would take too long to build.
PLOTTED_EXPONENTS = (7, 15, 31)  # Each panel has 2 to one of these powers as its inputs.


def size_table(n: int, k: int, options: Options) -> str:
    """Tabulate each network's comparators for k of n, and its variables and clauses."""
    check_shape(n, k)
    rows = []
    for network in NETWORKS:
        comparators = variables = clauses = None
        if network in BY_KEYWORD:
            build = BY_KEYWORD[network]
            formula = getattr(sizes, f"{build.__name__}_size")
            # For a network that is too large to build, a formula answers or says why it cannot.
            comparators = build(n, k).size if n <= LARGEST_BUILT else formula(n, k)
        if n <= LARGEST_BUILT:
            variables, clauses = _encoded_size(n, k, options.updated({"network": network}))
        rows.append([network, comparators, variables, clauses])
    caption = f"Comparators to select {k} of {n}; auxiliary variables and clauses for at most {k}."
    return caption + "\n" + format_table(["network", "comparators", "variables", "clauses"], rows)


def _encoded_size(n: int, k: int, options: Options) -> tuple[int | None, int | None]:
    try:
        cnf = atmost(range(1, n + 1), k, **options.keywords)
    except TooManyClausesError:
        return None, None
    return cnf.nv - n, len(cnf.clauses)


def plot_excess(path: StrPath) -> None:
    """Plot by how much ``pw_sel`` and the upper bound exceed ``pw_hbit_sel``."""
    curves = {"pw_sel": (sizes.pw_sel_size, "o"), "upper bound": (sizes.upper_bound, "s")}
    with pictures.style():
        figure = pictures.new_figure(10, 3.2)
        for axes, exponent in zip(figure.subplots(1, 3), PLOTTED_EXPONENTS, strict=True):
            n, logs = 2**exponent, range(exponent + 1)
            for label, (size, marker) in curves.items():
                excess = [size(n, 2**k) / sizes.pw_hbit_sel_size(n, 2**k) - 1 for k in logs]
                axes.plot(logs, excess, marker=marker, markersize=3, label=label)
            axes.set(title=f"N = 2^{exponent}", xlabel="log2 K")
            axes.grid(alpha=0.3)
        figure.axes[0].set_ylabel("excess over pw_hbit_sel, relative")
        figure.axes[0].legend()
    pictures.save(figure, path)
