"""Long work: its progress bar and Stop button, and a bounded memory of how it ended."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

from mecgeo.analysis.result import Result
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import MecgeoError, Progress
from mecgeo.scenario import Scenario
from mecgeo.workspace.state import State

T = TypeVar("T")
R = TypeVar("R", bound=Result)

MOST_OUTCOMES = 16
_QUIET_SECONDS = 0.5
_UPDATE_SECONDS = 0.15


@dataclass(frozen=True)
class NoResult:
    """Why work has no result: an error's message, or none if the user stopped it."""

    message: str | None = None


def remember(state: State, key: Hashable, outcome: object) -> None:
    state.outcomes[key] = outcome
    while len(state.outcomes) > MOST_OUTCOMES:
        state.outcomes.popitem(last=False)


def attempt(state: State, key: Hashable, work: Callable[[Progress], T]) -> T | NoResult:
    """Return the outcome for `key`, doing the work if there is none yet."""
    if key not in state.outcomes:
        with progress_bar(lambda: remember(state, key, NoResult())) as progress:
            try:
                remember(state, key, work(progress))
            except MecgeoError as error:
                remember(state, key, NoResult(str(error)))
    state.outcomes.move_to_end(key)
    return state.outcomes[key]


def get(
    state: State, key: tuple[Hashable, ...], work: Callable[[Progress], T], ask: str | None = None
) -> T | None:
    """Return the outcome for `key`, or say on the page why there is none.

    With `ask`, the work waits for a click on a button of that name.
    """
    place = st.empty()
    if ask and key not in state.outcomes and not place.button(ask, f"ask-{ask}", type="primary"):
        return None
    outcome = attempt(state, key, work)
    if not isinstance(outcome, NoResult):
        place.empty()
        return outcome
    if outcome.message is not None:
        place.error(plain(outcome.message))
    else:
        place.info("Stopped.")
        st.button("Start again", f"again-{key[0]}", on_click=state.outcomes.pop, args=(key, None))
    return None


def answer(
    state: State,
    scenario: Scenario,
    kind: type[R],
    question: Callable[..., Scenario],
    *asked: Hashable,
    fits: Callable[[R], object] = lambda _: True,
    ask: str | None = None,
) -> R | None:
    """Return a scenario's result of some kind, first putting `question(*asked)` if none `fits`.

    An answer that waits for a click on `ask` is a step of its own. Until then, a stale one says so.
    """
    last: Any = getattr(scenario.results, kind.kind)
    if last and not last.stale and fits(last):
        return last
    key = kind.kind, ask, scenario.settings, scenario.plan, *asked
    found = get(
        state, key, lambda tell: getattr(question(*asked, progress=tell).results, kind.kind), ask
    )
    if found is None and last and last.stale:
        st.warning(plain(f"{last.stale} {last.summary}"))
    elif found is not None:
        del state.outcomes[key]
        answered = state.scenario.with_result(found)
        state.do(ask, answered) if ask else state.amend(answered)
    return found


@contextmanager
def progress_bar(on_stop: Callable[[], object]) -> Iterator[Progress]:
    """Give a callback that shows a floating bar once the work has taken a while.

    Any click ends the work: Streamlit raises when its state is next read, and reruns the page.
    """
    place = st.session_state["progress"]
    due, bar = time.monotonic() + _QUIET_SECONDS, None

    def show(doing: str, share: float) -> None:
        nonlocal due, bar
        bars = st.session_state["bars"]  # Read on every call, so that a click need not wait.
        # Compiling calls once and then holds the thread, so it cannot wait its turn.
        if time.monotonic() < due and not doing.startswith("Compiling"):
            return
        if bar is None:
            count = st.session_state["bars"] = bars + 1
            row = place.container(horizontal=True, vertical_alignment="center")
            bar = row.empty()
            row.button("Stop", key=f"stop-{count}", on_click=on_stop)
        bar.progress(min(1.0, max(0.0, share)), plain(doing))
        due = time.monotonic() + _UPDATE_SECONDS

    yield show
    if bar is not None:
        place.empty()


def reserve_progress() -> None:
    """Make the place for progress bars. It is there on every run, so nothing else moves."""
    st.session_state["progress"] = st.container(key="progress-place").empty()
    st.session_state["bars"] = 0
