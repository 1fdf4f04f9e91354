import io
import signal
import sys

import pytest

from cpmpy_selnet.backends.program import ProgramError
from cpmpy_selnet.cli import commands, main


def test_sigterm_acts_as_ctrl_c_while_the_command_runs(monkeypatch):
    before = signal.getsignal(signal.SIGTERM)
    monkeypatch.setattr(commands, "check_readable", lambda _: signal.raise_signal(signal.SIGTERM))
    assert main(["draw", "4", "2", "-o", "unwritten.svg"]) == 130
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_program_error_is_one_line(monkeypatch, capsys):
    def fail(_):
        raise ProgramError("it\ncrashed")

    monkeypatch.setattr(commands, "check_readable", fail)
    assert main(["draw", "4", "2", "-o", "unwritten.svg"]) == 1
    assert capsys.readouterr().err == "cpmpy-selnet: error: it\\ncrashed\n"


def test_a_pipe_gets_utf_8_and_keeps_its_own_encoding(tmp_path, monkeypatch):
    (tmp_path / "f.cnf").write_bytes(
        'c cpmpy_selnet map 1\nc bool "a→b" 1\np cnf 1 1\n1 0'.encode()
    )
    (tmp_path / "answer").write_bytes(b"s SATISFIABLE\nv 1 0\n")
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["decode", str(tmp_path / "f.cnf"), str(tmp_path / "answer")]) == 10
    assert "a→b = 1" in pipe.buffer.getvalue().decode()
    assert (pipe.encoding, pipe.errors) == ("cp1252", "strict")


@pytest.mark.parametrize("line", ["", "solve", "solve f --strategy luck", "compare f --jobs x"])
def test_malformed_arguments_are_one_line(line, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize("command", ["solve", "encode", "decode", "compare", "draw", "sizes"])
def test_help_gives_every_default(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    for flag in capsys.readouterr().out.split("\n  --")[1:]:
        assert "(default:" in flag, flag
