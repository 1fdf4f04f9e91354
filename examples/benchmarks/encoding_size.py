"""Auxiliary variables / clauses for at most k of n, beside PySAT's encodings.

python examples/benchmarks/encoding_size.py [--largest 5000]
"""

import argparse
from functools import partial

from markdown_table import print_header, print_row
from pysat.card import CardEnc, EncType

import cpmpy_selnet as sn

SHAPES = [(100, 16), (1000, 10), (1000, 100), (1000, 500), (5000, 1000)]
ENCODERS = {
    **{
        name: partial(CardEnc.atmost, encoding=getattr(EncType, name))
        for name in ("seqcounter", "totalizer", "kmtotalizer", "cardnetwrk", "sortnetwrk")
    },
    "pw_hbit, not fused": partial(sn.atmost, fuse=False),
    **{name: partial(sn.atmost, network=name) for name in ("pw_hbit", "pw", "auto")},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=5000, help="n")
    largest = parser.parse_args().largest
    print_header(["n, k", *ENCODERS])
    for n, k in SHAPES:
        if n <= largest:
            formulas = (encode(list(range(1, n + 1)), k) for encode in ENCODERS.values())
            cells = [f"{cnf.nv - n:,} / {len(cnf.clauses):,}" for cnf in formulas]
            print_row([f"{n}, {k}", *cells])


if __name__ == "__main__":
    main()
