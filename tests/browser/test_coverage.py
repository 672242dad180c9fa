"""A service level, from the Rules page to Sizing's curve, and again after a reload."""

from tests.browser.harness import expect
from tests.dashboard import sheets


def test_a_share_within_a_limit(planner, tmp_path):
    path, page = tmp_path / "sectors.csv", planner.page
    path.write_bytes(sheets.csv(sheets.sectors(24, 20_000)))
    planner.open("data").load(path).sees("is each cell's workload").go("Rules")
    page.get_by_role("textbox", name="from a cell to its server").fill("6")
    page.keyboard.press("Enter")
    planner.settle().sees("as much traffic as possible")
    page.get_by_text("Bring as much traffic as possible within the limit").click()
    planner.settle().drawn("rules-map").sees("A red ring marks a cell outside")
    share = planner.metric("Within 6 km").inner_text()
    page.screenshot(path=tmp_path / "rules.png")
    page.reload()
    expect(planner.metric("Within 6 km")).to_have_text(share)
    planner.settle().go("Plan").sees("no plan covers")
    page.screenshot(path=tmp_path / "plan.png")
    planner.go("Rules")
    page.get_by_text("Bring as much traffic as possible within the limit").click()
    page.get_by_role("textbox", name="Coverage").fill("80")
    page.keyboard.press("Enter")
    planner.settle().go("Sizing").sees("so the last").settle()
    expect(page.get_by_role("textbox", name="Coverage")).to_have_value("80")
    page.screenshot(path=tmp_path / "sizing.png")
    planner.part("coverage").scroll_into_view_if_needed()
    planner.sees("Your rule")
    page.screenshot(path=tmp_path / "curve.png")
