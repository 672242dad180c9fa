import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from mecgeo import MecgeoError, atomic

ENDED_WHILE_WRITING = """
import signal, sys
from mecgeo.atomic import writing
with writing(sys.argv[1]) as file:
    file.write(b"half")
    signal.raise_signal(int(sys.argv[2]))
"""


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_process_that_is_ended_while_writing_leaves_only_the_earlier_file(tmp_path):
    (path := tmp_path / "plan.csv").write_text("earlier")
    command = [sys.executable, "-c", ENDED_WHILE_WRITING, path, str(int(signal.SIGTERM))]
    assert subprocess.run(command, check=False).returncode == -signal.SIGTERM
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_writing_leaves_the_handler_of_signals_as_it_was(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    atomic.write_bytes(tmp_path / "plan.csv", b"new")
    assert signal.getsignal(signal.SIGTERM) == before


@pytest.mark.parametrize(("refusals", "left"), [(2, "new"), (3, "earlier")])
def test_windows_gets_a_moment_to_close_a_reader(tmp_path, monkeypatch, refusals, left):
    (path := tmp_path / "plan.csv").write_text("earlier")
    errors, real = [PermissionError(13, "Access is denied")] * refusals, Path.replace

    def replace(draft, target):
        if errors:
            raise errors.pop()
        return real(draft, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(atomic, "_WAITS", (0, 0))
    if left == "new":
        atomic.write_bytes(path, b"new")
    else:
        with pytest.raises(MecgeoError, match=r"plan\.csv: Access is denied.*has the file open"):
            atomic.write_bytes(path, b"new")
    assert [each.read_text() for each in tmp_path.iterdir()] == [left]
