"""Time the dashboard's first start, and a slider's redraw of the map, in headless Chromium.

    python -m benchmarks.browser [--starts N] [EXAMPLE ...]

The peer is a bare Streamlit page that solves nothing: a slider that recolours a pydeck map of the
same cells. Chromium draws without a GPU here, which slows both.
"""

import argparse
import inspect
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, sync_playwright

from benchmarks.report import header, row
from mecgeo.readers.examples import EXAMPLES, load_example
from mecgeo.resources import ROOT
from tests.browser.harness import Planner, expect, free_port, launch, serve

SLIDERS = {"servers": 1, "capacity": 1, "epsilon": -1}
"""The way each is dragged."""
MOVES = 4
METHODS = {"refined": "Refined (best)", "three-phase": "Three-phase (the paper's)"}

# New shapes reach WebGL as a large buffer. Reading a pixel after the next frame waits until that
# frame has been rasterised. The watch starts with the page, and again with each release.
STOPWATCH = """
const gl = WebGL2RenderingContext.prototype;
let released = 0, uploaded = false;
addEventListener("pointerup", () => {
    released = performance.now(); uploaded = false; window.seconds = null;
}, true);
const after = (name, then) => {
    const original = gl[name];
    gl[name] = function (...values) { original.apply(this, values); then(this, values); };
};
for (const name of ["bufferData", "bufferSubData"])
    after(name, (_, values) => { uploaded ||= values.some(value => value?.byteLength > 2000); });
for (const name of ["drawElements", "drawElementsInstanced", "drawArraysInstanced"])
    after(name, context => {
        if (released === null || !uploaded) return;
        const start = released;
        window.untilDraw = (performance.now() - start) / 1000;
        released = null;
        queueMicrotask(() => {
            context.readPixels(0, 0, 1, 1, context.RGBA, context.UNSIGNED_BYTE, new Uint8Array(4));
            window.seconds = (performance.now() - start) / 1000;
        });
    });
"""


class Move(NamedTuple):
    """Seconds from the slider's release."""

    redrawn: float
    handed_over: float
    """Until the new map goes to WebGL. What follows is the work of a GPU, if there is one."""


class Start(NamedTuple):
    """Seconds."""

    first_map: float
    """From the command, with a browser that is already running."""
    after_opening: float
    """The part of that which follows the request for the page."""
    handed_over: float
    """The part of that until the map goes to WebGL."""
    finished: float
    """From the command until the refined plan is on screen."""


def peer_page(shapes: str) -> None:
    import json
    from pathlib import Path

    import pydeck
    import streamlit as st

    if "rings" not in st.session_state:
        st.session_state["centre"], st.session_state["rings"] = json.loads(Path(shapes).read_text())
    with st.container(key="heading"):
        step = st.select_slider("Colours", range(40), 9, key="servers", width=230)
    rows = [
        {"ring": ring, "colour": [cell * step % 255, 60, 200]}
        for cell, ring in enumerate(st.session_state["rings"])
    ]
    layer = pydeck.Layer(
        "PolygonLayer", rows, id="cells", get_polygon="ring", get_fill_color="colour"
    )
    view = pydeck.ViewState(*st.session_state["centre"], zoom=10.2)
    with st.container(key="map-frame", width=620):
        st.pydeck_chart(
            pydeck.Deck([layer], initial_view_state=view, map_provider=None), height=560
        )


def timed_planner(browser: Browser, address: str) -> Planner:
    """Without the tests' filter, which holds up each request. No page here has a basemap."""
    planner = Planner(browser, address)
    planner.context.unroute_all()
    planner.page.add_init_script(STOPWATCH)
    return planner


def time_moves(planner: Planner, key: str) -> list[Move]:
    """Drag a slider step by step, so that no plan is remembered from before.

    A step that leaves the plan as it was redraws nothing, and is not counted.
    """
    mouse, slider, seconds = planner.page.mouse, planner.slider(key), []
    for _ in range(MOVES):
        box, before = slider.locator("xpath=../..").bounding_box(), slider.input_value()
        assert box
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        mouse.move(x, y)
        mouse.down()
        for pixels in range(2, 60, 2):
            mouse.move(x + pixels * SLIDERS[key], y)
            if slider.input_value() != before:
                break
        mouse.up()
        for _ in range(2):  # For the run to start, and then for the map to be drawn.
            time.sleep(1)
            planner.settle()
        seconds.append(planner.page.evaluate("[window.seconds, window.untilDraw]"))
    return [Move(*each) for each in seconds if each[0]]


def time_dashboard(browser: Browser, example: str, method: str) -> dict[str, list[Move]]:
    with serve(MECGEO_BASEMAP="off") as (address, _):
        planner = timed_planner(browser, address)
        planner.open("data").choose("Example", EXAMPLES[example].title)
        expect(planner.part("heading")).to_contain_text(EXAMPLES[example].title)
        planner.settle().choose("Method", METHODS[method])
        planner.settle().go("Plan").drawn()
        times = {key: time_moves(planner, key) for key in SLIDERS}
        planner.context.close()
    return times


def time_peer(browser: Browser, example: str) -> list[Move]:
    with peer_server(example) as address:
        planner = timed_planner(browser, address)
        seconds = time_moves(planner.open().drawn(), "servers")
        planner.context.close()
    return seconds


def time_start(browser: Browser, server: AbstractContextManager[str]) -> Start:
    """Start a server, and open its page as soon as it listens."""
    planner = timed_planner(browser, "")
    began = time.time()
    with server as address:
        planner.page.goto(address, wait_until="commit")
        planner.page.wait_for_function("window.seconds", polling=100)
        opened, seconds, early = planner.page.evaluate(
            "[performance.timeOrigin / 1000, window.seconds, window.untilDraw]"
        )
        expect(planner.part("heading")).not_to_contain_text(re.compile("First plan|Not yet"))
        planner.settle()
        finished = time.time() - began
        planner.context.close()
    return Start(opened + seconds - began, seconds, early, finished)


@cache
def peer_shapes(example: str) -> str:
    network = load_example(example)
    rings = [list(shape.exterior.coords) for shape in network.shapes]
    return json.dumps([network.cells.lonlat.mean(axis=0).tolist(), rings])


@contextmanager
def peer_server(example: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / ".streamlit", Path(folder) / ".streamlit")
        script, shapes = Path(folder) / "peer.py", Path(folder) / "shapes.json"
        shapes.write_text(peer_shapes(example))
        script.write_text(f"{inspect.getsource(peer_page)}\npeer_page({str(shapes)!r})\n")
        with serve(script) as (address, _):
            yield address


@contextmanager
def streamlit_run(kernels: str) -> Iterator[str]:
    with serve(MECGEO_BASEMAP="off", NUMBA_CACHE_DIR=kernels) as (address, _):
        yield address


@contextmanager
def mecgeo_app(kernels: str) -> Iterator[str]:
    port = free_port()
    command = [sys.executable, "-m", "mecgeo", "app", f"--port={port}", "--no-basemap"]
    variables = os.environ | {"NUMBA_CACHE_DIR": kernels, "MECGEO_STORE": f"{kernels}/work"}
    with subprocess.Popen([*command, "--no-browser"], env=variables, stdout=subprocess.PIPE) as app:
        try:
            assert app.stdout and app.stdout.readline()
            yield f"http://127.0.0.1:{port}"
        finally:
            app.terminate()
            app.wait()


def print_starts(browser: Browser, runs: int) -> None:
    starts: dict[tuple[str, str], list[Start]] = defaultdict(list)
    peers = starts["The peer", ""]
    peer_shapes("milan625")
    for _ in range(runs):
        peers.append(time_start(browser, peer_server("milan625")))
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
            starts["`streamlit run`", "none"].append(time_start(browser, streamlit_run(one)))
            for kernels in ("none", "on disk"):
                starts["`mecgeo`", kernels].append(time_start(browser, mecgeo_app(other)))
    peer = statistics.median(start.first_map for start in peers)
    header(
        "Command",
        "Kernels",
        "First map, s",
        "After opening the page, s",
        "Of that until WebGL, s",
        "Refined, s",
        "First map / peer",
    )
    for case, times in starts.items():
        medians = list(map(statistics.median, zip(*times, strict=True)))
        row(*case, *(f"{each:.1f}" for each in (*medians, medians[0] / peer)))
    print()


def print_sliders(browser: Browser, examples: list[str]) -> None:
    """With refinement, the first redraw is the three-phase plan that stands in for it."""
    header("Example", "Method", "Slider", "First redraw, s", "Until WebGL, s", "Time / peer")
    for example in examples:
        peer, early = map(statistics.median, zip(*time_peer(browser, example), strict=True))
        row(example, "the peer", "", *(f"{each:.2f}" for each in (peer, early, 1)))
        for method in METHODS:
            for key, moves in time_dashboard(browser, example, method).items():
                redrawn, early = map(statistics.median, zip(*moves, strict=True))
                figures = (redrawn, early, redrawn / peer)
                row(example, method, key, *(f"{each:.2f}" for each in figures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "examples", nargs="*", default=["milan625", "milan10000"], metavar="EXAMPLE"
    )
    parser.add_argument("--starts", type=int, default=3, help="runs of each start; 0 for none")
    arguments = parser.parse_args()
    with sync_playwright() as playwright, launch(playwright) as browser:
        if arguments.starts:
            print_starts(browser, arguments.starts)
        print_sliders(browser, arguments.examples)


if __name__ == "__main__":
    main()
