import errno
import os
import signal
import socket
import subprocess
import sys
import urllib.request

import pytest
from streamlit import net_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

from mecgeo.cli import launch
from mecgeo.dashboard.server import stay_private
from tests.browser.harness import until

pytestmark = pytest.mark.slow


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(("ending", "status"), [("SIGTERM", 0), ("SIGKILL", -9)])
def test_the_server_ends_with_the_command(tmp_path, ending, status):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (tmp_path / "streamlit.py").write_text("raise SystemExit('a file in the working folder ran')")
    command = [sys.executable, "-P", "-m", "mecgeo", "app", f"--port={port}", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert f"http://127.0.0.1:{port}" in process.stdout.readline()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert direct.open(f"http://127.0.0.1:{port}/_stcore/health").read() == b"ok"
        finally:
            process.send_signal(getattr(signal, ending))
    assert process.returncode == status
    until(lambda: not listens(port), "the server to end")


def test_a_taken_port_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} on 127.0.0.1 is already in use" in cli.refusal(f"app --port {port}")


@pytest.mark.parametrize(("line", "basemap"), [("", None), ("app --no-basemap", "off")])
def test_what_the_server_is_started_with(cli, monkeypatch, line, basemap):
    started = {}

    def stand_in(command, env, real=subprocess.Popen, **_):
        started.update(command=command, env=env)
        return real([sys.executable, "-c", ""])

    monkeypatch.delenv("MECGEO_BASEMAP", raising=False)
    monkeypatch.setattr(launch.subprocess, "Popen", stand_in)
    monkeypatch.setattr(launch, "_taken", lambda host, port: port == 8501)
    monkeypatch.setattr(launch, "_answers", lambda *_: False)
    assert "8501 is already in use" in cli(line).err
    assert {"--server.address=127.0.0.1", "--server.port=8502"} <= set(started["command"])
    assert started["env"].get("MECGEO_BASEMAP") == basemap


@pytest.mark.parametrize("code", [errno.EACCES, 10013])
def test_a_port_that_windows_reserves_is_passed_over(monkeypatch, code):
    def create_server(address, family):
        if address[1] < 8503:
            raise OSError(code, "forbidden by its access permissions")
        return socket.socket(family)

    monkeypatch.setattr(launch.socket, "create_server", create_server)
    assert launch._free_port("127.0.0.1", None) == 8503


@pytest.mark.parametrize(
    ("host", "public", "more"),
    [
        ("127.0.0.2", "", {"127.0.0.2"}),
        ("127.0.0.1", "plan.example.org", {"plan.example.org"}),
        ("0.0.0.0", "", {"*"}),
    ],
)
def test_the_allowed_hosts_are_those_that_people_type(monkeypatch, host, public, more):
    monkeypatch.setenv("STREAMLIT_BROWSER_SERVER_ADDRESS", public)
    assert set(launch._allowed_hosts(host).split()) - {"localhost", "127.0.0.1", "::1"} == more


def test_another_sites_page_is_refused_without_a_look_up(monkeypatch):
    monkeypatch.setattr(net_util, "get_internal_ip", lambda: None)
    monkeypatch.setattr(net_util, "get_external_ip", lambda: pytest.fail("It was looked up."))
    stay_private()
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")


@pytest.mark.parametrize("source", ["variable", "file"])
def test_the_address_includes_a_base_url(tmp_path, monkeypatch, capsys, source):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".streamlit").mkdir()
    written = "/tools/edge/" if source == "file" else "outranked"
    (tmp_path / ".streamlit/config.toml").write_text(f'[server]\nbaseUrlPath = "{written}"')
    if source == "variable":
        monkeypatch.setenv("STREAMLIT_SERVER_BASE_URL_PATH", "tools/edge")
    monkeypatch.setenv("BROWSER", "any")
    monkeypatch.setattr(launch.webbrowser, "open", (opened := []).append)
    launch._announce("127.0.0.1", 8501, browser=True)
    assert opened == ["http://127.0.0.1:8501/tools/edge/"] and opened[0] in capsys.readouterr().out
