"""Draw the manual's pictures: `python -m docs.make_pictures [NAME ...]`, from the top folder."""

from pathlib import Path

from matplotlib.figure import Figure

import mecgeo
from mecgeo.views.palette import INK, server_colours

IMAGES = Path(__file__).parent / "images"


def phases() -> None:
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
    figure.savefig(IMAGES / "phases.png", dpi=100)


if __name__ == "__main__":
    phases()
