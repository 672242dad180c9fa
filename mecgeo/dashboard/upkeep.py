"""What the server does that Streamlit has no setting for. Both reach past its public names."""

import gc
import threading
import time
from contextlib import suppress
from functools import cache
from typing import Any

_SWEEP_SECONDS = 60


def stay_private() -> None:
    """Keep Streamlit from asking the internet for this machine's address.

    It does so to judge a connection from another site's page, whatever `allowedHosts` says.
    """
    from streamlit import net_util

    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


@cache
def free_closed_tabs() -> None:
    """Start letting go of closed tabs, which Streamlit otherwise does only when the next closes."""
    from streamlit import runtime

    def sweep() -> None:
        while runtime.exists():
            expire_sessions(runtime.get_instance())
            time.sleep(_SWEEP_SECONDS)

    threading.Thread(target=sweep, name="mecgeo-upkeep", daemon=True).start()


def expire_sessions(server: Any) -> None:
    """Drop the sessions whose time to reconnect is over, on the thread that owns them."""

    def expire() -> None:
        with suppress(AttributeError):
            if server._session_mgr._session_storage._cache.expire():
                server._get_async_objs().eventloop.run_in_executor(None, gc.collect)

    with suppress(AttributeError, RuntimeError):
        server._get_async_objs().eventloop.call_soon_threadsafe(expire)
