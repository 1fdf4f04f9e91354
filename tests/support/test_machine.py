"""The cores and the memory that count are those of the container."""

import os
import sys

import pytest

from cpmpy_selnet.support import machine

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has control groups")
VERSION_1 = "4:memory:/pod/box\n2:cpu,cpuacct:/pod/box\n0::/\n"
VERSION_2 = "0::/pod/box\n"


@pytest.fixture
def contain(tmp_path, monkeypatch):
    def lay_out(memberships, files):
        for name, text in {"memberships": memberships, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="ascii")

    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6))
    return lay_out


def quota(microseconds):
    return {"cpu/pod/box/cpu.cfs_quota_us": microseconds, "cpu/pod/box/cpu.cfs_period_us": "100\n"}


@pytest.mark.parametrize(
    ("memberships", "files", "cores"),
    [
        (VERSION_2, {}, 6),
        (VERSION_2, {"cpu.max": "50 100\n"}, 1),
        (VERSION_2, {"pod/box/cpu.max": "250 100\n", "other/cpu.max": "50 100\n"}, 3),
        (VERSION_2, {"pod/box/cpu.max": "max 100\n", "pod/cpu.max": "200 100\n"}, 2),
        (VERSION_2, {"pod/box/cpu.max": "900 100\n"}, 6),
        (VERSION_1, quota("400\n"), 4),
        (VERSION_1, quota("-1\n"), 6),
    ],
)
def test_cores(contain, memberships, files, cores):
    contain(memberships, files)
    assert machine.usable_cores() == cores


@pytest.mark.parametrize("more", [None, 2**40])
@pytest.mark.parametrize(
    ("memberships", "file"),
    [(VERSION_2, "pod/box/memory.max"), (VERSION_1, "memory/pod/memory.limit_in_bytes")],
)
def test_a_child_gets_half_of_the_containers_memory(contain, memberships, file, more):
    contain(memberships, {file: f"{2**29}\n"})
    machine.limit_memory(more)
    try:
        assert bytes(2**27)
        with pytest.raises(MemoryError):
            bytes(2**29)
    finally:
        machine.lift_memory_limit()
    assert bytes(2**29)
