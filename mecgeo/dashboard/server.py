"""The process that `mecgeo app` starts: `streamlit`, after the id of the process that started it.

It imports the dashboard while the browser is still opening, and ends if its parent is killed.
"""

import gc
import os
import runpy
import sys
import threading
import time
from importlib import import_module

from mecgeo.dashboard.upkeep import stay_private

_IDLE_SECONDS = 15
"""By then a browser that was opened with the server has its first map."""


def _prepare() -> None:
    try:
        while not import_module("streamlit.runtime").exists():
            time.sleep(0.02)
        # In the order of app.py, whose own imports then only wait for these.
        import_module("mecgeo.dashboard.frame")
        import_module("mecgeo.dashboard.pages.plan")
    finally:
        gc.freeze()
        gc.enable()
    time.sleep(_IDLE_SECONDS)
    import_module("mecgeo.scenario.previews").compile_behind()


def _watch(parent: int) -> None:
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


if __name__ == "__main__":
    # Imports make little garbage, and looking for it takes a quarter of their time.
    gc.disable()
    stay_private()
    threading.Thread(target=_watch, args=[int(sys.argv.pop(1))], daemon=True).start()
    threading.Thread(target=_prepare, daemon=True).start()
    runpy.run_module("streamlit", run_name="__main__", alter_sys=True)
