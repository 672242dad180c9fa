"""The main job, in a real browser that can reach only the server."""

import json

import numpy as np

from mecgeo import readers
from mecgeo.analysis.planning import score
from mecgeo.network.settings import Settings
from mecgeo.readers.examples import TEMPLATES
from mecgeo.views import text
from tests.browser.harness import expect, until


def outline(planner):
    """The box around the map's coloured pixels."""
    rows, columns = np.nonzero(planner.coloured())
    return np.array([rows.min(), rows.max(), columns.min(), columns.max()])


def steady_outline(planner):
    boxes = [outline(planner)]
    until(lambda: boxes.append(outline(planner)) or (boxes[-1] == boxes[-2]).all(), "a still map")
    return boxes[-1]


def test_a_slider_redraws_the_map_and_keeps_pan_and_zoom(planner):
    planner.open().drawn().sees("Three-phase alone")
    assert set(planner.refused) == {"tiles.openfreemap.org"}
    whole = outline(planner)
    planner.hover_map(0.5, 0.5)
    mouse, box = planner.page.mouse, planner.map().bounding_box()
    mouse.wheel(0, 200)
    until(lambda: outline(planner)[0] > whole[0] + 30, "the map to shrink")
    shrunk = steady_outline(planner)
    mouse.down()
    mouse.move(box["x"] + box["width"] / 2 - 70, box["y"] + box["height"] / 2, steps=4)
    until(lambda: outline(planner)[2] < shrunk[2] - 20, "the map to move")
    mouse.up()
    mouse.move(0, 0)
    moved, before = steady_outline(planner), planner.pixels()

    planner.slide("servers", "ArrowLeft")
    planner.sees("Floor 40.0%")
    until(lambda: (planner.pixels() != before).any(axis=2).mean() > 0.005, "the new plan")
    assert np.abs(outline(planner) - moved).max() <= 6


def test_a_slider_interrupts_refinement_and_shows_the_quick_plan(planner):
    planner.open().sees("Three-phase alone")
    planner.page.get_by_text("Exact values and more").click()
    planner.slide("effort", "End")
    expect(planner.part("progress-place")).to_contain_text("Refining")
    planner.slide("servers", "ArrowLeft")
    expect(planner.part("figures")).to_contain_text("Floor 40.0%")
    expect(planner.part("heading")).to_contain_text("Not yet refined")


def plan_and_check(planner, cells, demand):
    """Upload, solve and download; the cost of the downloaded plan must be the one on screen."""
    planner.open("data").load(cells, demand).go("Plan").drawn()
    expect(planner.part("heading")).not_to_contain_text("Modelled")
    planner.settle()  # A slow first map reports that it is drawn, and that runs the script again.
    planner.page.evaluate("""() => {
        window.runs = 0;
        const app = document.querySelector('[data-test-script-state]');
        new MutationObserver(() => window.runs++)
            .observe(app, {attributeFilter: ['data-test-script-state']});
    }""")
    name, data = planner.download("GeoJSON")
    runs = planner.page.evaluate("window.runs")
    assert (name.endswith(".geojson"), runs) == (True, 0)
    network = readers.read_inputs(cells, demand=demand).network
    features = [feature["properties"] for feature in json.loads(data)["features"]]
    served = {each["cell_id"]: each["server_id"] for each in features if each["kind"] == "cell"}
    assignment = network.sites.rows_of(served[cell] for cell in network.cells.ids)
    capacity = planner.slider("capacity").get_attribute("aria-valuetext")
    plan = score(network, Settings(capacity=float(capacity.strip("\\%")) / 100), assignment)
    assert str(len(plan.sites)) == planner.slider("servers").get_attribute("aria-valuetext")
    expect(planner.metric("Backhaul")).to_have_text(text.percent(plan.cost))
    expect(planner.metric("Mean distance")).to_have_text(text.distance(plan.mean_distance, network))


def test_generated_files_in_and_a_plan_out(planner):
    plan_and_check(planner, TEMPLATES["sites"].path, TEMPLATES["demand"].path)
    assert planner.download("PNG")[1].startswith(b"\x89PNG")


def test_real_milan_calls(planner, public_data):
    milan = public_data / "milan"
    plan_and_check(planner, milan / "g400-cells.geojson", milan / "g400-calls.csv")


def test_thousands_of_real_sites_draw_and_refinement_can_be_stopped(planner, public_data):
    planner.open("data").load(public_data / "milan" / "aggregated_bs_data-LTE.geojson")
    expect(planner.metric("Cells")).to_have_text("5,840")
    planner.page.get_by_text("Exact values and more").click()
    planner.slide("effort", "End")
    until(lambda: "30×" in planner.part("effort").inner_text(), "the effort")
    planner.click("See the plan")
    expect(planner.part("progress-place")).to_contain_text("Refining")
    planner.drawn().click("Stop")
    planner.sees("The search was stopped early").drawn()


def test_a_question_about_new_cells_can_be_answered(planner, tmp_path):
    """Labels such as "Detected: id" change on the way, and must not be taken for choices."""
    metres = tmp_path / "paris.csv"
    metres.write_text("name;x;y\na;652000;6862000\nb;653000;6863500\nc;655000;6861000\n")
    planner.open("data").load(TEMPLATES["sites"].path, TEMPLATES["demand"].path).load(metres)
    planner.part("asked-crs").get_by_role("textbox").fill("EPSG:2154")
    planner.page.keyboard.press("Enter")
    planner.sees("unknown cells").click("Drop the earlier files")
    expect(planner.metric("Cells")).to_have_text("3")


def test_a_click_on_the_trade_off_makes_that_plan_current(planner):
    planner.open("data").load(TEMPLATES["sites"].path).go("Trade-off").sees("fm-hungarian")
    fm_hungarian = planner.page.locator(".scatterlayer .trace").nth(3).locator(".point")
    fm_hungarian.hover(force=True)
    expect(planner.page.locator(".hovertext")).to_contain_text("fm-hungarian")
    fm_hungarian.click(force=True)
    planner.sees("is from another method")
    expect(planner.part("method").get_by_role("combobox")).to_have_value("Refined (best)")
    planner.click("Switch method and use it")
    expect(planner.part("method").get_by_role("combobox")).to_have_value(
        "FM + Hungarian (ignores distance)"
    )


def test_users_text_stays_text(planner, tmp_path):
    names = ["</script><b>", "@@=1+1", "**x** {t}", ":smile: www.example.com", "$a$ :red[b] -> c"]
    spots = ["9,45", "9.1,45", "9,45.07", "9.1,45.07", "9.2,45.2"]
    path = tmp_path / "_a_ [i](j) `b`.csv"
    path.write_text("id,lon,lat\n" + "\n".join(map(",".join, zip(names, spots, strict=True))))
    planner.open("data").load(path).go("Plan").drawn()
    for name in names:
        planner.part("find").get_by_role("textbox").fill(name)
        planner.page.keyboard.press("Enter")
        title = planner.part("inspector").locator("strong").first
        until(lambda: title.inner_text().replace("\u2060", "") == f"Cell {name}", name)  # noqa: B023
        planner.settle()
        assert planner.part("inspector").locator("a, b, em, .katex").count() == 0
    assert any(name in planner.hover_map(0.35, 0.75) for name in names)
    planner.slide("servers", "End")  # Every name then has a bar.
    expect(planner.part("loads").filter(has_text="</script><b>").first).to_be_visible()
