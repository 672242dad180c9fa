"""All that one tab has loaded, chosen and made. Tabs share nothing but the examples."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from mecgeo.model import MecgeoError, Progress
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings, change_text, differences
from mecgeo.readers import Upload
from mecgeo.readers.examples import DEFAULT_EXAMPLE
from mecgeo.roles import ROLES
from mecgeo.scenario import Files, NamedPlan, Scenario, open_scenario
from mecgeo.scenario.changes import also_changes
from mecgeo.scenario.scenario import TODAY
from mecgeo.views.palette import by_id, scenario_colours, server_colours
from mecgeo.workspace.screen import MapState, OpenStudy, Questions, Refusal

MOST_STEPS = 50
MOST_KEPT = 50
CURRENT = "Current plan"
_MOST_BYTES = 2**29
"""What the networks and files of earlier steps may take. The last step can always be undone."""


@dataclass(frozen=True, eq=False)
class Step:
    """The work as one change left it."""

    name: str
    scenario: Scenario
    questions: Questions = field(default_factory=Questions)


@dataclass
class State:
    """One tab's state. Widgets show it and change it, but hold nothing of their own.

    Its fields are saved as they change: see `snapshot`.
    """

    steps: tuple[Step, ...]
    at: int = 0
    """The current step. Undo goes to the one before, and Redo to the one after."""
    wanted: Files | None = None
    """Files that were asked for and are not read yet. If they cannot be, `error` says why."""
    wanted_as: str = ""
    """The name of the step that reading them is."""
    error: MecgeoError | None = None
    study: OpenStudy = field(default_factory=OpenStudy)
    map: MapState = field(default_factory=MapState)
    refusal: Refusal | None = None
    outcomes: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict)
    """How the last few pieces of long work on this network ended."""
    notices: list[str] = field(default_factory=list)
    """Things to tell the planner on the next run."""
    turn: int = 0
    """Goes up with each step, Undo and Redo, so that a form can start afresh."""

    @property
    def scenario(self) -> Scenario:
        return self.steps[self.at].scenario

    @property
    def questions(self) -> Questions:
        return self.steps[self.at].questions

    @property
    def network(self) -> Network:
        return self.scenario.network

    @property
    def settings(self) -> Settings:
        return self.scenario.settings

    @property
    def shown(self) -> Scenario | None:
        """The scenario with the plan on screen, which may be a stand-in or the last good one."""
        return self.scenario.last

    @property
    def files(self) -> Files:
        """What the Data page shows: the files that are wanted, or else those that were read."""
        return self.wanted or self.scenario.sources

    @property
    def capacity_in_shares(self) -> bool:
        return self.network.demand.workload is None and self.settings.capacity_unit == "share"

    def do(self, name: str, scenario: Scenario, questions: Questions | None = None) -> None:
        """Take a step that can be undone."""
        step = Step(name, self._for_screen(scenario), questions or self.questions)
        steps = (*self.steps[: self.at + 1], step)[-MOST_STEPS - 1 :]
        while len(steps) > 2 and _bytes(steps) > _MOST_BYTES:
            steps = steps[1:]
        self._go(steps, len(steps) - 1)

    def amend(self, scenario: Scenario) -> None:
        """Add to the current step what follows from it, such as its plan."""
        step = replace(self.steps[self.at], scenario=self._for_screen(scenario))
        self.steps = (*self.steps[: self.at], step, *self.steps[self.at + 1 :])

    def undo(self) -> None:
        if self.at > 0:
            self.notices.append(f"Undone: {self.steps[self.at].name}.")
            self.want(None)
            self._go(self.steps, self.at - 1)

    def redo(self) -> None:
        if self.at + 1 < len(self.steps):
            self.notices.append(f"Redone: {self.steps[self.at + 1].name}.")
            self.want(None)
            self._go(self.steps, self.at + 1)

    def attempt(self, name: str, change: Callable[[Scenario], Scenario]) -> None:
        """Take a step, or say why it cannot be taken."""
        try:
            self.do(name, change(self.scenario))
        except MecgeoError as error:
            self.notices.append(str(error))

    def change(self, name: str = "", /, **values: Any) -> None:
        """Change any settings and rules. Without a name, the step is called by what changes."""
        try:
            old, scenario = self.settings, self.scenario.with_settings(**values)
        except MecgeoError as error:
            self.notices.append(str(error))
            return
        names = [each for each in differences(old, scenario.settings) if each in values]
        changes = " and ".join(change_text(old, scenario.settings, each) for each in names)
        if name or changes:
            self.do(name or f"Change {changes}", scenario)
        else:  # A starting value that is typed again becomes a choice.
            self.amend(scenario)

    def ask(self, name: str, **values: Any) -> None:
        """Change what a form asks."""
        self.do(name, self.scenario, replace(self.questions, **values))

    def use(self, name: str, plan: str | NamedPlan) -> None:
        """Make a plan the current one, and say which settings it brings."""
        old = self.settings
        self.attempt(name, lambda scenario: scenario.use(plan))
        self.notices += also_changes(old, self.settings, differences(old, self.settings))

    def keep(self, name: str, scenario: Scenario) -> None:
        """Keep a scenario's plan for comparison. A name that is taken gets a number."""
        kept = self.scenario.kept
        if len(kept) >= MOST_KEPT:
            self.notices.append(f"{MOST_KEPT} plans are kept already. Remove one under Compare.")
            return
        taken = {CURRENT, TODAY, *(each.name for each in kept)}
        stem = name.strip() or f"Plan {len(kept) + 1}"
        names = [stem, *(f"{stem} ({number})" for number in range(2, len(taken) + 2))]
        name = next(name for name in names if name not in taken)
        plan = NamedPlan(name, scenario.settings, scenario.current)
        self.do(f"Keep “{name}”", self.scenario.keep(name, plan))
        self.notices.append(f"Kept as “{name}”.")

    def beside(self, plan: NamedPlan, like: Scenario | None = None) -> Scenario:
        """The scenario with another plan, in colours as close to the shown one's as can be."""
        return _coloured(self.scenario.showing(plan), like or self.shown)

    @contextmanager
    def refusing(self, what: str, upload: Upload | None = None, **answers: Any) -> Iterator[None]:
        """Keep an error in `refusal`, for the page to show."""
        try:
            yield
        except MecgeoError as error:
            self.refusal = Refusal(what, _without_traceback(error), upload, answers)

    def want(self, files: Files | None, name: str = "") -> None:
        """Ask for other files. They are read on the next run, where progress can be shown."""
        self.outcomes.pop(("previews", self.wanted), None)  # which holds on to refused files
        self.wanted, self.wanted_as, self.error = files, name, None

    def read_wanted(self, progress: Progress) -> None:
        """Read the files that were asked for. If that fails, only `error` changes."""
        if self.wanted and not self.error:
            try:
                self.do(self.wanted_as, self.scenario.reread(self.wanted, progress))
                self.want(None)
            except MecgeoError as error:
                self.error = _without_traceback(error)

    def open(self, upload: Upload) -> None:
        """Go on with a saved scenario. A bad file changes nothing."""
        try:
            scenario = open_scenario(upload)
        except MecgeoError as error:
            self.error = _without_traceback(error)
            return
        scenario = replace(scenario, files=Files(scenario.network, assisted=True))
        self.want(None)
        self.do(f"Open {upload.name}", scenario, Questions.behind(scenario.results))
        self.notices.append(f"Opened {upload.name}.")

    def _go(self, steps: tuple[Step, ...], at: int) -> None:
        before, view = self.network, self.map
        self.steps, self.at, self.refusal, self.turn = steps, at, None, self.turn + 1
        if (network := self.network) is not before:
            self.outcomes.clear()
            view.cells = tuple(cell for cell in view.cells if cell in network.cells.index_of)
            view.site = view.site if view.site in network.sites.index_of else None
            view.clicks += 1

    def _for_screen(self, scenario: Scenario) -> Scenario:
        """Take its notices to be shown, and give a new plan its colours."""
        self.notices += scenario.notices
        scenario, shown = replace(scenario, notices=()), self.shown
        last = scenario.last
        if last is None or scenario.colours != self.scenario.colours:
            return scenario
        if shown and shown.current.assignment is last.current.assignment:
            return scenario
        like = shown if shown and shown.network is scenario.network else None
        return replace(scenario, colours=_coloured(last, like).colours)


def first_state() -> State:
    """The default example, not yet solved."""
    return State((Step("", Scenario.first(Files(f"example:{DEFAULT_EXAMPLE}", assisted=True))),))


def _coloured(scenario: Scenario, like: Scenario | None) -> Scenario:
    earlier = (like.current, scenario_colours(like)) if like else None
    colours = server_colours(scenario.network, scenario.current, earlier)
    return replace(scenario, colours=by_id(scenario.network, colours))


def _bytes(steps: tuple[Step, ...]) -> int:
    """Roughly what the steps hold on to: distances, traffic and uploads."""
    networks = {step.scenario.network for step in steps}
    files = {step.scenario.files for step in steps}
    uploads = {id(u): len(u.data) for f in files if f for role in ROLES for u in f.uploads(role)}
    matrices = (
        8 * len(n.cells) * len(n.sites) + 12 * n.demand.matrix.nnz * (1 + len(n.demand.periods))
        for n in networks
    )
    return sum(matrices) + sum(uploads.values())


def _without_traceback(error: MecgeoError) -> MecgeoError:
    """An error that can be kept: its traceback would hold on to all that was being read."""
    error.__cause__ = error.__context__ = None
    return error.with_traceback(None)
