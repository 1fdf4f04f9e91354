import pytest

from cpmpy_selnet.encoding.weighted import merging, sums
from cpmpy_selnet.encoding.weighted.choice import Method


@pytest.fixture
def force(monkeypatch):
    """Overrules the estimates of size, which would give every small sum the same encoding."""

    def force(name):
        method = Method.UNARY if name == "mergers" else Method[name.upper()]

        def choose(parts, window, halves, bounds):
            return (Method.RADIX if method is Method.ADDERS and not bounds else method), 1

        def merges_directly(lengths, spans):
            return name != "mergers" or sum(spans) > 80

        monkeypatch.setattr(sums, "choose", choose)
        monkeypatch.setattr(merging, "merges_directly", merges_directly)

    return force
