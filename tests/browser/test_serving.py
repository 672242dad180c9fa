"""A fresh server, and several people on one server."""

import io
import re
import time

import numpy as np
import pandas as pd

from tests.browser.harness import expect, serve


def test_a_fresh_server_is_private_offline_and_takes_deep_links(new_planner):
    with serve(MECGEO_BASEMAP="off") as (address, log):
        planner = new_planner(address).open("failure").sees("All failures, the worst first")
        expect(planner.part("navigation").get_by_role("link")).to_have_text(
            list(map(re.compile, ["Plan", "Data", "Rules", "Sizing", "Trade-off", "Failure"]))
        )
        planner.drawn("failure-map", 0.01).go("Plan").drawn()
        assert planner.refused == []
        assert re.findall(r"(?:\w+ )?URL: \S+", log.read_text()) == [f"URL: {address}"]


def test_eight_browsers_solve_at_once_and_see_only_their_own_data(new_planner, tmp_path):
    planners = [new_planner() for _ in range(8)]
    for index, planner in enumerate(planners):
        # Eight maps without a GPU would take minutes, and only the server is under test.
        planner.context.route(re.compile("DeckGlJsonChart|PlotlyChart"), lambda route: None)
        planner.page.goto(f"{planner.address}/data")
        points = np.random.default_rng(index).random((300 + index, 2)) + np.array([index, 45])
        sites = pd.DataFrame(points, columns=["lon", "lat"])
        sites.insert(0, "id", [f"user{index}-{row}" for row in sites.index])
        (tmp_path / str(index)).mkdir()
        sites.to_csv(tmp_path / str(index) / "sites.csv", index=False)
        planner.upload("upload-cells", tmp_path / str(index) / "sites.csv")
    for index, planner in enumerate(planners):
        expect(planner.metric("Cells")).to_have_text(str(300 + index))
    moment = 1000 * (time.time() + 3)
    for planner in planners:
        planner.page.get_by_role("button", name="See the plan").evaluate(
            "(button, moment) => { setTimeout(() => button.click(), moment - Date.now()) }", moment
        )
    for index, planner in enumerate(planners):
        expect(planner.page.get_by_text("Three-phase alone")).to_be_visible()
        plan = pd.read_csv(io.BytesIO(planner.download("CSV")[1]))
        assert plan["cell_id"].tolist() == [f"user{index}-{row}" for row in range(300 + index)]
        assert plan["server_id"].str.startswith(f"user{index}-").all()
