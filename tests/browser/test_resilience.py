"""The board's case, from its files to a design that is checked against those files."""

import io

from tests import board
from tests.browser.harness import expect


def test_the_boards_case_survives_at_the_best_known_price(public_data, planner):
    folder, page = public_data / "board", planner.page

    def type_in(key, value):
        planner.part(key).get_by_role("textbox").fill(str(value))
        page.keyboard.press("Enter")
        planner.settle()

    planner.open("data").load(folder / "sectors.csv")
    page.get_by_text("candidates, boundary").click()
    for role, name in (("workload", "counters"), ("candidates", "exchanges"), ("links", "links")):
        planner.upload(f"upload-{role}", folder / f"{name}.csv")
        planner.sees(f"Columns and preview: {name}.csv")
    page.get_by_text("Plan by latency").click()
    planner.sees("distances are one-way latencies").click("as each cell's own limit")
    planner.sees("a limit of 0.35 ms to 0.6 ms").click("as installed hardware")
    planner.sees("gives 3 sites installed hardware").go("Money")
    planner.upload("upload-prices", folder / "prices.toml")
    planner.sees("Yearly prices").click("Find the cheapest")
    planner.sees("proven").go("Rules")
    type_in("headroom", 100 * board.HEADROOM)
    page.get_by_text("Survive the loss of any one site").click()
    planner.sees("during a failure")
    type_in("backup-distance", board.BACKUP_MS)

    planner.sees("every cell is served within 0.6 ms").go("Plan").drawn()
    planner.sees("This plan survives the loss of any one site's servers")
    total = board.checked_bill(folder, io.BytesIO(planner.download("CSV")[1]))
    assert total <= 1.005 * board.REFERENCE
    page.reload()
    planner.sees("This plan survives").go("Money").sees("In a failure")
    expect(planner.metric("Yearly cost")).to_have_text(f"{total:,.0f} EUR")
