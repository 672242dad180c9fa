import json
import shlex
import signal
from typing import NamedTuple

import pytest

from mecgeo.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str


class Terminal:
    """Runs the command line in this process, in a folder that holds the templates."""

    TOWN = "sites.geojson --demand demand.csv --candidates candidates.csv --capacity 0.15"

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, line, *more):
        with pytest.raises(SystemExit) as end:
            main([*shlex.split(line.replace("TOWN", self.TOWN)), *map(str, more)])
        return Result(end.value.code, *self.capsys.readouterr())

    def text(self, line, *more):
        result = self(line, *more)
        assert result.status == 0, result.err
        return result.out

    def json(self, line, *more):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.text(line, *more, "--json"), parse_constant=refuse)

    def refusal(self, line, *more):
        result = self(line, *more)
        assert (result.status, result.out) == (2, ""), result
        return result.err


@pytest.fixture
def ctrl_c():
    """Presses it. A test that runs in the background would otherwise ignore that."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    terminal = Terminal(capsys)
    terminal.text("templates")
    return terminal
