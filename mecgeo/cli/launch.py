"""Starting the dashboard as a Streamlit process, and ending it again."""

import contextlib
import errno
import os
import signal
import socket
import subprocess
import sys
import time
import tomllib
import webbrowser
from pathlib import Path
from urllib.parse import quote

from mecgeo.cli.console import say
from mecgeo.resources import ROOT

_USUAL_PORTS = range(8501, 8601)
_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_LOOPBACK = ("127.", "localhost", "::1")
_WSAEACCES = 10013


def serve(host: str, port: int | None, *, basemap: bool, browser: bool) -> int:
    """Run the dashboard until it is stopped, and return the exit status."""
    port = _free_port(host, port)
    # Streamlit finds .streamlit/config.toml beside app.py, whatever the working folder.
    command = [
        *(sys.executable, "-P", "-m", "mecgeo.dashboard.server", str(os.getpid())),
        *("run", str(ROOT / "app.py")),
        *(f"--server.address={host}", f"--server.port={port}", "--server.headless=true"),
        "--logger.hideWelcomeMessage=true",
    ]
    environment = {**os.environ, **({} if basemap else {"MECGEO_BASEMAP": "off"})}
    environment.setdefault("STREAMLIT_SERVER_ALLOWED_HOSTS", _allowed_hosts(host))
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    server = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL)
    try:
        if _answers(server, _EVERY_ADDRESS.get(host, host), port):
            _announce(host, port, browser)
        return server.wait()
    except KeyboardInterrupt:
        return 0
    finally:
        _end(server)
        signal.signal(signal.SIGTERM, earlier)


def _refusal(message: str) -> Exception:
    """Importing the model loads SciPy, for which a start that goes well should not wait."""
    from mecgeo.model import MecgeoError

    return MecgeoError(message)


def _allowed_hosts(host: str) -> str:
    """The names that a browser may reach the server by, where they can be known.

    Any other could be a stranger's site whose name has been pointed at this machine.
    """
    public = os.environ.get("STREAMLIT_BROWSER_SERVER_ADDRESS", "")
    if not public and not host.startswith(_LOOPBACK):
        return "*"
    return f"localhost 127.0.0.1 ::1 {host} {public}"


def _free_port(host: str, port: int | None) -> int:
    if port is not None:
        if _taken(host, port):
            raise _refusal(
                f"Port {port} on {host} is already in use, or reserved. Stop the program that "
                "has it, or choose another with --port."
            )
        return port
    for port in _USUAL_PORTS:
        if not _taken(host, port):
            if port != _USUAL_PORTS[0]:
                say(f"Port {_USUAL_PORTS[0]} is already in use; taking port {port}.")
            return port
    raise _refusal("The usual ports are all in use. Choose another with --port.")


def _taken(host: str, port: int) -> bool:
    if not host.strip():
        raise _refusal("--host is empty. Give an address of this machine, such as 127.0.0.1.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, TypeError, UnicodeError) as error:
        # Windows reserves ranges of ports, as for Hyper-V, and denies access to those.
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES, _WSAEACCES):
            return True
        raise _refusal(
            f"Cannot listen on {host}, port {port}: {error}. Check --host and --port."
        ) from None
    return False


def _answers(server: subprocess.Popen[bytes], host: str, port: int) -> bool:
    """Wait until the server takes connections, or has ended."""
    while server.poll() is None:
        with contextlib.suppress(OSError), socket.create_connection((host, port), timeout=1):
            return True
        time.sleep(0.1)
    return False


def _announce(host: str, port: int, browser: bool) -> None:
    name = _EVERY_ADDRESS.get(host, host)
    scheme = "https" if _server_option("sslCertFile", "SSL_CERT_FILE") else "http"
    address = f"{scheme}://[{name}]:{port}" if ":" in name else f"{scheme}://{name}:{port}"
    if base := _server_option("baseUrlPath", "BASE_URL_PATH").strip("/"):
        address += f"/{quote(base)}/"
    print(f"The dashboard is at {address} (Ctrl+C stops it).", flush=True)
    if not host.startswith(_LOOPBACK):
        say("It has no login: whoever can reach this machine can use it.", style="yellow")
    # With no desktop, the only browser would be one that takes over this terminal.
    desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & {*os.environ}
    if browser and desktop:
        webbrowser.open(address)


def _server_option(name: str, variable: str) -> str:
    """One of Streamlit's, from where it looks and in its order. Importing it would take long."""
    if value := os.environ.get(f"STREAMLIT_SERVER_{variable}"):
        return value
    for folder in (ROOT, Path(), Path("~")):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RuntimeError):
            text = (folder.expanduser() / ".streamlit" / "config.toml").read_text("utf-8")
            value = str(tomllib.loads(text)["server"][name])
            return os.environ.get(value[4:], value) if value.startswith("env:") else value
    return ""


def _end(server: subprocess.Popen[bytes]) -> None:
    server.terminate()
    try:
        server.wait(timeout=5)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        server.kill()
        server.wait()
