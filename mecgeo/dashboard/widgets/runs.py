"""Long work: its progress bar and Stop button, and a bounded memory of how it ended."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime.scriptrunner import RerunException

from mecgeo.analysis.result import STOPPED, Result
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import MecgeoError, Plan, Progress
from mecgeo.model.errors import OutOfTimeError
from mecgeo.scenario import Scenario
from mecgeo.threads import Timer
from mecgeo.workspace.state import State

T = TypeVar("T")
R = TypeVar("R", bound=Result)

MOST_OUTCOMES = 16
_QUIET_SECONDS = 0.5
_UPDATE_SECONDS = 0.15
_WINDING_UP = "Stopping with the best so far"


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
            except OutOfTimeError as error:
                if key not in state.outcomes:  # If it is, Stop was clicked.
                    remember(state, key, NoResult(str(error)))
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
        found: Any = outcome.plan if isinstance(outcome, Scenario) else outcome
        if isinstance(found, Plan | Result) and found.stopped:
            offer_again(state, str(key[0]), lambda: state.outcomes.pop(key, None))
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
    One that was stopped early stays until the planner starts it again.
    """
    last: Any = getattr(scenario.results, kind.kind)
    if last and not last.stale and fits(last):
        if last.stopped:
            offer_again(state, kind.kind, lambda: forget(state, kind.kind))
        return last
    key = kind.kind, ask, scenario.settings, scenario.plan, *asked
    found = get(
        state,
        key,
        lambda tell: getattr(question(*asked, progress=tell).results, kind.kind),
        None if is_asked_again(kind.kind) else ask,
    )
    if found is None and last and last.stale:
        st.warning(plain(f"{last.stale} {last.summary}"))
    elif found is not None:
        del state.outcomes[key]
        answered = state.scenario.with_result(found)
        state.do(ask, answered) if ask else state.amend(answered)
        if found.stopped:
            if not fits(found):
                remember(state, key, NoResult())
            st.rerun()
    return found


def offer_again(state: State, name: str, discard: Callable[[], object] | None) -> None:
    """Say that an answer was cut short. The button calls `discard`, and lifts any time limit."""

    def again() -> None:
        if discard:
            discard()
        if state.settings.time_limit is not None:
            state.change("Lift the time limit", time_limit=None)

    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(STOPPED)
        if discard:
            limited = state.settings.time_limit is not None
            st.button(
                "Start again" + " without the time limit" * limited, f"again-{name}", on_click=again
            )


def is_asked_again(name: str) -> bool:
    """Whether this run follows a click on an answer's "Start again"."""
    return bool(st.session_state.get(f"again-{name}"))


def forget(state: State, kind: str) -> None:
    """Drop one kind of result in a step of its own, so that Undo brings it back."""
    dropped: Any = {kind: None}
    results = replace(state.scenario.results, **dropped)
    state.do("Start again", replace(state.scenario, results=results))


@contextmanager
def progress_bar(on_stop: Callable[[], object]) -> Iterator[Progress]:
    """Give a callback that shows a floating bar once the work has taken a while.

    Streamlit tells of a click by raising when its state is next read. Stop calls `on_stop`, and
    then lets a search wind up with its best so far. Any other click ends the work.
    """
    place = st.session_state["progress"]
    due, bar, stop, timer = time.monotonic() + _QUIET_SECONDS, None, "", Timer()

    def draw(doing: str, share: float) -> None:
        nonlocal due, bar, stop
        bars = st.session_state["bars"]  # Read on every call, so that a click need not wait.
        # Compiling calls once and then holds the thread, so it cannot wait its turn.
        if time.monotonic() < due and not doing.startswith("Compiling"):
            return
        if bar is None:
            count = st.session_state["bars"] = bars + 1
            row = place.container(horizontal=True, vertical_alignment="center")
            bar, stop = row.empty(), f"stop-{count}"
            row.button("Stop", key=stop, on_click=on_stop)
        bar.progress(min(1.0, max(0.0, share)), _WINDING_UP if timer.stopped else plain(doing))
        due = time.monotonic() + _UPDATE_SECONDS

    def show(doing: str, share: float) -> None:
        try:
            draw(doing, share)
        except RerunException as click:
            if not (stop and _is_on(click, stop) and (timer.stopped or timer.is_heeded)):
                raise
            on_stop()
            timer.stop()

    with timer:
        yield show
    if bar is not None:
        place.empty()


def _is_on(click: RerunException, button: str) -> bool:
    """Whether a rerun is for this button. If Streamlit does not say, Stop only ends the work."""
    states = getattr(getattr(click, "rerun_data", None), "widget_states", None)
    return any(
        w.id.endswith(f"-{button}") and w.trigger_value for w in getattr(states, "widgets", ())
    )


def reserve_progress() -> None:
    """Make the place for progress bars. It is there on every run, so nothing else moves."""
    st.session_state["progress"] = st.container(key="progress-place").empty()
    st.session_state["bars"] = 0
