"""The public names exist, and each way in loads no more than it needs."""

import re
import subprocess
import sys

import pytest

import mecgeo
from mecgeo.cli import main


def loaded_by(code):
    script = f"import sys\ntry:\n {code}\nfinally:\n print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


@pytest.mark.slow
def test_the_solver_loads_no_geography_and_no_streamlit():
    loaded = loaded_by("import mecgeo; mecgeo.solve(mecgeo.Problem([[1]], [[0]], servers=1))")
    assert "mecgeo.solver" in loaded
    assert not loaded & {"streamlit", "geopandas", "pandas", "shapely"}


def test_help_loads_no_numerical_library():
    loaded = loaded_by("from mecgeo.cli import main; main(['solve', '--help'])")
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "streamlit"}


def test_every_public_name_is_there():
    assert all(getattr(mecgeo, name).__name__ == name for name in mecgeo.__all__)
    assert set(mecgeo.__all__) == {name for names in mecgeo._HOMES.values() for name in names}
    with pytest.raises(AttributeError):
        mecgeo.nothing  # noqa: B018


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_help_leads_with_a_few_flags(flag, capsys):
    with pytest.raises(SystemExit):
        main(["solve", flag])
    text = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    listed = re.findall(r"^\W {1,4}(--[\w-]+)", text, re.MULTILINE)
    assert listed[:5] == ["--workload", "--handovers", "--demand", "--links", "--prices"]
    assert listed[5:12] == [
        "--servers",
        "--capacity",
        "--max-distance",
        "--survive",
        "--method",
        "--out",
        "--help",
    ]
    assert ("--crs" in listed) == (len(listed) > 12) == (flag == "--help")
