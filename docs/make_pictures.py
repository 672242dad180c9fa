"""Draw the manual's pictures: `python -m docs.make_pictures [SET ...]`, from the top folder.

The sets are the functions in `SETS`, and each takes up to a few minutes. The diagrams are SVG files
to edit directly, and `benchmarks.paper` draws the charts of the paper's experiments.
"""

import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import mecgeo
from mecgeo import export
from mecgeo.resources import DATA
from mecgeo.views.palette import INK, server_colours
from tests.browser import harness
from tests.browser.harness import Planner

IMAGES, SAMPLES = Path(__file__).parent / "images", DATA / "templates"
CASE = {"workload": "workload.csv", "candidates": "exchanges.csv", "links": "links.csv"}

Visit = Callable[..., Planner]
"""Opens a new browser on the dashboard."""


def phases(_: Visit) -> None:
    """The dashboard's first plan after each phase."""
    titles = {
        "k-median": "Phase 1: servers near the traffic",
        "three-phase": "Phases 2 and 3: the paper's plan",
        "refined": "Phase 4: refined",
    }
    milan = mecgeo.Scenario.read("example:milan625").with_settings(servers=6, capacity=0.12)
    figure, like = Figure(figsize=(10, 3.9), layout="constrained"), None
    for axes, (method, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        solved = milan.with_settings(method=method).solve()
        plan = solved.current
        like = plan, server_colours(solved.network, plan, like)
        cells, servers = (mecgeo.to_geodataframe(solved, each) for each in ("cells", "servers"))
        cells.plot(ax=axes, color=[like[1][site] for site in plan.assignment], ec="white", lw=0.3)
        servers.plot(ax=axes, color=INK, ec="white", markersize=70)
        figures = f"Backhaul {plan.cost:.1%}, mean distance {plan.mean_distance:.2f} km"
        axes.set_title(f"{title}\n{figures}", fontsize=11, color=INK)
        axes.set_axis_off()
        axes.margins(0)
    figure.savefig(picture := io.BytesIO(), dpi=100)
    _save("phases", picture.getvalue())


def case(visit: Visit) -> None:
    """The files that the worked case writes."""
    files = {role: SAMPLES / name for role, name in (CASE | {"prices": "prices.toml"}).items()}
    read = mecgeo.Scenario.read(SAMPLES / "sectors.csv", **files, latency=True, hop_delay=0.05)
    asked = read.with_settings(servers="cheapest", max_distance=0.4, effort=0.1)
    safe = asked.with_settings(survive="server", backup_distance=0.6).solve().resilience()
    _save("case-design", export.render(safe, "png"))
    years = safe.failures().roll_out(growth=0.2, years=3)
    with tempfile.TemporaryDirectory() as folder:
        mecgeo.write(years.results.roll_out, maps := Path(folder, "years.png"))
        _save("case-years", maps.read_bytes(), width=900)
        title = "Edge sites for the next three years"
        mecgeo.write(years, report := Path(folder, "board.html"), title=title)
        page = visit(size=(1000, 900)).page
        page.set_content(report.read_text("utf-8"))
        _save("case-report", page.screenshot())


def milan(visit: Visit) -> None:
    """The tour's pages on the first example."""
    planner = visit().open().sees("Three-phase alone").drawn()
    _shoot(planner, "plan")
    planner.click_map(0.62, 0.5)
    planner.sees("Pin and re-solve").page.set_viewport_size({"width": 1366, "height": 1000})
    _shoot(planner.drawn(), "inspect")
    planner.page.set_viewport_size({"width": 1366, "height": 768})
    _shoot(planner.go("Trade-off").sees("fm-hungarian"), "trade-off")


def dark(visit: Visit) -> None:
    """The refined plan beside the paper's."""
    planner = visit(color_scheme="dark").open().sees("Three-phase alone").go("Compare")
    planner.click("The paper's plan")
    _shoot(planner.sees("Kept plans").drawn("first-map", 0.02).drawn("second-map", 0.02), "compare")


def town(visit: Visit) -> None:
    """The worked case's steps in the dashboard."""
    planner = visit().open("data").load(SAMPLES / "sectors.csv")
    page = planner.page
    page.get_by_text("candidates, boundary").click()
    for role, name in CASE.items():
        planner.upload(f"upload-{role}", SAMPLES / name)
        planner.sees(f"Columns and preview: {name}")
    page.get_by_text("Plan by latency").click()
    _type(planner.sees("distances are one-way latencies"), "option-hop_delay", "0.05")
    _shoot(planner.sees("0.05 ms for each link").drawn("preview", 0.005), "data")
    _type(planner.go("Rules"), "max-distance", "0.4")
    planner.go("Money").upload("upload-prices", SAMPLES / "prices.toml")
    planner.sees("Yearly prices").click("Find the cheapest")
    _shoot(planner.sees("proven"), "money")
    planner.go("Plan").drawn().click_map(0.3, 0.3)
    _shoot(planner.sees("Yellow: the route"), "routes")
    page.set_viewport_size({"width": 1366, "height": 1000})
    _shoot(planner.go("Failure").drawn("failure-map", 0.02), "failure")
    page.set_viewport_size({"width": 1366, "height": 768})
    planner.go("Rules").page.get_by_text("Survive the loss of any one site").click()
    _type(planner.sees("during a failure"), "backup-distance", "0.6")
    _shoot(planner.sees("served within 0.6 ms").go("Plan").drawn(), "resilience")


def sizing(visit: Visit) -> None:
    """The README's question."""
    planner = visit().open("data")
    planner.choose("Example", "Operator, 360 cells")
    page = planner.sees("Mbit/s").go("Sizing").page.get_by_test_id("stMain")
    page.get_by_role("textbox", name="Capacity of a").fill("12000")
    page.get_by_role("textbox", name="Maximum distance").fill("8")
    planner.click("Find the fewest servers")
    _shoot(planner.sees("proven").drawn("sizing-map"), "sizing")


def _type(planner: Planner, key: str, text: str) -> None:
    planner.part(key).get_by_role("textbox").fill(text)
    planner.page.keyboard.press("Enter")
    planner.settle()


def _shoot(planner: Planner, name: str) -> None:
    page = planner.settle().page
    page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")
    page.mouse.move(0, 0)
    page.wait_for_timeout(3000)  # Charts and tooltips fade in and out.
    _save(name, planner.settle().page.screenshot())


def _save(name: str, png: bytes, width: int = 1366) -> None:
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.thumbnail((width, 10 * width))
    fewer_colours = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    fewer_colours.save(IMAGES / f"{name}.png", optimize=True)


SETS = {each.__name__: each for each in (phases, case, milan, dark, town, sizing)}


def main(names: list[str]) -> None:
    """Draw these sets, or all of them."""
    with sync_playwright() as playwright, harness.serve(MECGEO_BASEMAP="off") as (address, _):
        browser = harness.launch(playwright)
        for name in names or SETS:
            SETS[name](lambda **options: Planner(browser, address, **options))
            for context in browser.contexts:
                context.close()


if __name__ == "__main__":
    main(sys.argv[1:])
