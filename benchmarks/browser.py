"""Time from releasing a slider to the redrawn map, in headless Chromium.

    python -m benchmarks.browser [EXAMPLE ...]

The peer is a bare Streamlit page that solves nothing: a slider that recolours a pydeck map of the
same cells. Chromium draws without a GPU here, which slows both.
"""

import argparse
import inspect
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, expect, sync_playwright

from mecgeo.readers.examples import EXAMPLES
from mecgeo.resources import ROOT
from tests.browser.harness import Planner, launch, serve

TARGETS = {"milan625": 0.5, "milan10000": 3.0}
SLIDERS = ("servers", "capacity", "epsilon")
MOVES = 5

# New shapes reach WebGL as a large buffer. Reading a pixel after the next frame waits until that
# frame has been rasterised.
STOPWATCH = """
const gl = WebGL2RenderingContext.prototype;
let released = null, uploaded = false;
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
        released = null;
        queueMicrotask(() => {
            context.readPixels(0, 0, 1, 1, context.RGBA, context.UNSIGNED_BYTE, new Uint8Array(4));
            window.seconds = (performance.now() - start) / 1000;
        });
    });
"""


def peer_page(example: str) -> None:
    import pydeck
    import streamlit as st

    from mecgeo.readers.examples import load_example

    network = load_example(example)
    if "rings" not in st.session_state:
        st.session_state["rings"] = [list(shape.exterior.coords) for shape in network.shapes]
    with st.container(key="heading"):
        step = st.select_slider("Colours", range(40), 9, key="servers", width=230)
    rows = [
        {"ring": ring, "colour": [cell * step % 255, 60, 200]}
        for cell, ring in enumerate(st.session_state["rings"])
    ]
    layer = pydeck.Layer(
        "PolygonLayer", rows, id="cells", get_polygon="ring", get_fill_color="colour"
    )
    view = pydeck.ViewState(*network.cells.lonlat.mean(axis=0), zoom=10.2)
    with st.container(key="map-frame", width=620):
        st.pydeck_chart(
            pydeck.Deck([layer], initial_view_state=view, map_provider=None), height=560
        )


def time_moves(planner: Planner, key: str) -> list[float]:
    """Drag a slider to new values, so that no plan is remembered from before."""
    mouse, seconds = planner.page.mouse, []
    for _ in range(MOVES):
        time.sleep(1)  # As a person would: the last redraw should not be part of the next.
        box = planner.slider(key).locator("xpath=..").bounding_box()
        assert box
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        mouse.move(x, y)
        mouse.down()
        mouse.move(x + (16 if key == "epsilon" else 7), y, steps=2)
        mouse.up()
        planner.page.wait_for_function("window.seconds", polling=200)
        seconds.append(planner.page.evaluate("window.seconds"))
        planner.settle()
    return seconds


def time_dashboard(browser: Browser, example: str) -> dict[str, list[float]]:
    with serve(MECGEO_BASEMAP="off") as (address, _):
        planner = Planner(browser, address)
        planner.page.add_init_script(STOPWATCH)
        planner.open("data").choose("Example", EXAMPLES[example].title)
        expect(planner.part("heading")).to_contain_text(EXAMPLES[example].title)
        planner.settle().choose("Method", "Three-phase (the paper's)")
        planner.settle().go("Plan").drawn()
        times = {key: time_moves(planner, key) for key in SLIDERS}
        planner.context.close()
    return times


def time_peer(browser: Browser, example: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / ".streamlit", Path(folder) / ".streamlit")
        script = Path(folder) / "peer.py"
        script.write_text(f"{inspect.getsource(peer_page)}\npeer_page({example!r})\n")
        with serve(script) as (address, _):
            planner = Planner(browser, address)
            planner.page.add_init_script(STOPWATCH)
            seconds = time_moves(planner.open().drawn(), "servers")
            planner.context.close()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=list(TARGETS), metavar="EXAMPLE")
    examples = parser.parse_args().examples
    print("| Example | Slider | Median | Slowest | Bare page | Ratio | Target |")
    print("|---|---|--:|--:|--:|--:|--:|")
    with sync_playwright() as playwright, launch(playwright) as browser:
        for example in examples:
            peer = statistics.median(time_peer(browser, example))
            target = f"{TARGETS[example]:g} s" if example in TARGETS else ""
            for key, seconds in time_dashboard(browser, example).items():
                median = statistics.median(seconds)
                print(
                    f"| {example} | {key} | {median:.2f} s | {max(seconds):.2f} s | {peer:.2f} s "
                    f"| {median / peer:.2f} | {target} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
