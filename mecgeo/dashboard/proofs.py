"""Proven bounds on screen. They are worked out on request, and a stop leaves what was proven."""

import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import streamlit as st

from mecgeo.analysis.plans.optimality import gap_text, prove_plan, question
from mecgeo.dashboard.solving import is_preview
from mecgeo.dashboard.state import Shown, State
from mecgeo.dashboard.widgets import plain
from mecgeo.model import Floats, Plan, Progress
from mecgeo.network.problem import build_problem
from mecgeo.network.settings import Settings
from mecgeo.solver import Bounds, cost_curve

_UPDATE_SECONDS = 0.5
_POINTS_OF_A_BAND = 80


def gap(state: State, shown: Shown) -> None:
    """Say how far the plan can be from the best possible, and narrow that while the work runs."""
    if is_preview(state, shown):
        st.caption("This waits for the finished plan.")
        return
    about, place, due = (state.network, shown.settings, shown.plan), st.empty(), 0.0

    def draw(proven: Bounds) -> None:
        place.markdown(plain(gap_text(*about, proven)))

    def prove(progress: Progress, keep: Callable[[Bounds], None]) -> Bounds:
        def note(proven: Bounds) -> None:
            nonlocal due
            keep(proven)
            if time.monotonic() > due:
                due = time.monotonic() + _UPDATE_SECONDS
                draw(proven)

        return prove_plan(*about, progress, note)

    if proven := _stoppable(state, _key(state, shown), prove):
        draw(proven)
        st.caption(
            "This is proven for these servers, capacities and rules. "
            "A gap does not show that a better plan exists."
        )


def known_gap(state: State, shown: Shown) -> str:
    """The words for whatever has been proven of the plan, if anything."""
    proven = _known(state, _key(state, shown))
    return gap_text(state.network, shown.settings, shown.plan, proven) if proven else ""


def band(state: State, base: Settings, plans: Sequence[Plan]) -> None:
    """Offer to bound the cost all along a frontier. Once that is done, the page is drawn again."""
    key, spreads = ("band", base), np.array([plan.spread for plan in plans])
    spreads = np.linspace(spreads.min(), spreads.max(), _POINTS_OF_A_BAND)
    to_mean = plans[-1].mean_distance / plans[-1].spread

    def prove(progress: Progress, keep: Callable[[Any], None]) -> tuple[Floats, Floats]:
        problem, distances = build_problem(state.network, base), spreads * to_mean
        costs = cost_curve(
            problem, spreads, progress=progress, on_bound=lambda costs: keep((distances, costs))
        )
        return distances, costs

    was_known = key in state.results
    _stoppable(state, key, prove, "Shade what is proven impossible")
    if state.results.ready(key) and not was_known:
        st.rerun()


def known_band(state: State, base: Settings) -> tuple[Floats, Floats] | None:
    """Mean distances, and the cost that no plan within each goes below."""
    found: tuple[Floats, Floats] | None = _known(state, ("band", base))
    return found


def _key(state: State, shown: Shown) -> tuple[Hashable, ...]:
    settings, plan = shown.settings, shown.plan
    problem = len(plan.sites), settings.capacity, settings.capacity_unit, settings.rules
    return "bounds", *problem, question(state.network, settings, plan)


def _stoppable(
    state: State, key: tuple[Hashable, ...], work: Callable[..., Any], ask: str | None = None
) -> Any:
    """Do some work that hands over each better result, and return the latest."""

    def keep(result: object) -> None:
        state.results.put((*key, "so far"), result)

    if state.results.get(key, lambda progress: work(progress, keep), ask):
        state.results.forget((*key, "so far"))
    return _known(state, key)


def _known(state: State, key: tuple[Hashable, ...]) -> Any:
    return state.results.ready(key) or state.results.ready((*key, "so far"))
