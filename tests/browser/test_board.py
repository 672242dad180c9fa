"""From an operator's files to the board's paper, whose figures recompute from those files."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from tests.browser.harness import expect

SIZES = {"S20": (20_000, 70_000, 9_000), "L40": (40_000, 115_000, 15_000)}
TITLE = "Edge <b>2027</b> & beyond"


def table(page, name):
    rows = page.locator(f"#{name} tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return pd.DataFrame(rows[1:], columns=rows[0])


def money(texts):
    return [float(text.replace(",", "")) for text in texts]


def planned(planner, board, prices):
    page = planner.page

    def type_in(label, value):
        page.get_by_role("textbox", name=label).first.fill(str(value))
        page.keyboard.press("Enter")
        planner.settle()

    planner.open("data").load(board / "sectors.csv")
    page.get_by_text("candidates, boundary").click()
    files = {"workload": "counters.csv", "candidates": "exchanges.csv", "links": "links.csv"}
    for role, name in files.items():
        planner.upload(f"upload-{role}", board / name)
        planner.sees(f"Columns and preview: {name}")
    page.get_by_text("Plan by latency").click()
    planner.sees("distances are one-way latencies").click("as each cell's own limit")
    planner.sees("a limit of 0.35 ms to 0.6 ms").click("as installed hardware")
    planner.sees("gives 3 sites installed hardware").go("Money").upload("upload-prices", prices)
    planner.sees("Yearly prices").go("Rules")
    type_in("Headroom", 20)
    planner.go("Today's plan").upload("upload-assignment", board / "today.csv")
    planner.sees("from today.csv").go("Money")
    page.get_by_role("tab", name="Roll-out").click()
    planner.sees("moves count from today.csv").click("Plan the roll-out")
    expect(planner.metric("Planning each year alone")).to_be_visible()
    planner.settle()
    type_in("Title of the report", TITLE)


def test_the_boards_files_give_a_paper_that_recomputes(planner, public_data, tmp_path):
    board, page, prices = public_data / "board", planner.page, tmp_path / "prices.toml"
    prices.write_text("move = 20\n" + (board / "prices.toml").read_text())
    planned(planner, board, prices)
    files = []
    for label in ("Report (HTML)", "Roll-out (Excel)"):
        with page.expect_download() as event:
            planner.click(label)
        files.append(event.value.path().read_bytes())
    cells = pd.read_excel(io.BytesIO(files[1]), "cells by year", index_col=0, engine="calamine")

    planner.click("Make it the current plan")
    planner.sees("Year 1 of the roll-out")

    paper = planner.context.new_page()
    asked = []
    paper.on("request", lambda request: asked.append(request.url[:4]))
    paper.set_content(files[0].decode())
    expect(paper.locator("h1").first).to_have_text(TITLE)
    opening = paper.locator("#recommendation")
    assert sum(opening.bounding_box()[side] for side in ("y", "height")) <= 768
    assert paper.locator(".maps img").count() == 5 and "http" not in asked

    sites = pd.read_csv(board / "exchanges.csv", index_col=0)
    counters = (
        pd.read_csv(board / "counters.csv").set_index(["cell_id", "time"]).iloc[:, 0].unstack()
    )
    before = pd.read_csv(board / "today.csv", index_col=0)["server"]
    orders, brief = table(paper, "orders"), table(paper, "in-brief")
    room, upkeep, used = sites["hardware_today"].copy(), 0, set(before)
    capital, running, moves = np.zeros((3, 5))
    for year in range(5):
        now = cells[f"server_id_{year + 1}"].loc[before.index]
        for _, order in orders[orders["Year"] == str(year + 1)].iterrows():
            if bought := re.fullmatch(r"(\d+) × (\w+)", order["Order"]):
                size, price, yearly = int(bought[1]) * np.array(SIZES[bought[2]])
                room[re.search(r"\((\w+)\)", order["Site"])[1]] += size
                capital[year], upkeep = capital[year] + price, upkeep + yearly
        capital[year] += 60_000 * len(set(now) - used)
        moves[year] = (now != before).sum()
        running[year] = sites["rent"][now.unique()].sum() + upkeep + 20 * moves[year]
        peaks = counters.groupby(now).sum().max(axis=1) * 1.2**year
        assert (peaks <= 0.8 * np.minimum(room, sites["capacity"])[peaks.index] + 1e-6).all()
        before, used = now, used | set(now)
    assert money(brief["Cells moved"]) == [*moves, moves.sum()] and moves.sum() <= 275
    assert money(brief["Capital (EUR)"]) == [*capital, capital.sum()]
    assert money(brief["Running (EUR)"]) == pytest.approx([*running, running.sum()])
    discounts = 1.08 ** -np.arange(5)
    expect(opening).to_contain_text(f"{(capital + running) @ discounts:,.0f} EUR")
    total = money(table(paper, "cash")["Discounted"])[-1]
    assert total - 20 * moves @ discounts == pytest.approx(1_496_308, rel=0.01)
