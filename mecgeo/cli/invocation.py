"""What every command does around its own work: check the outputs, load, write and print."""

import json
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.analysis.money.schedule import Schedule
from mecgeo.analysis.result import STOPPED, Result
from mecgeo.atomic import check_writable
from mecgeo.cli import console
from mecgeo.cli.columns import MOST_ROWS, with_flags_named
from mecgeo.cli.flags import Given
from mecgeo.cli.inputs import load, say_notes
from mecgeo.cli.overwriting import refuse_to_lose, with_kept_in
from mecgeo.cli.stopping import Clock
from mecgeo.export.board import about_roll_out
from mecgeo.export.formats import known_format
from mecgeo.export.spreadsheets import TABLE_EXTENSIONS
from mecgeo.export.summary import demand_sentence, network_summary
from mecgeo.export.values import strict
from mecgeo.model import MecgeoError
from mecgeo.model.numbers import amount
from mecgeo.network.network import Network
from mecgeo.network.reach import naming_gaps
from mecgeo.readers import ASSIGNMENT_OPTIONS
from mecgeo.roles import OPTIONAL_ROLES
from mecgeo.scenario import Scenario
from mecgeo.scenario.file import is_scenario

RESULT_FORMATS = (*TABLE_EXTENSIONS, "html", "mecgeo")


@dataclass(frozen=True)
class Invocation:
    """The arguments that the commands have in common."""

    cells: str
    given: Given
    out: Sequence[str]
    as_json: bool
    keep: str | None = None
    verbose: bool = False
    resumes: bool = False
    """Whether `out` is a study's table, which is added to."""
    scope: ExitStack = field(default_factory=ExitStack)
    """Lasts until the command ends, and sees any error that ends it."""
    warnings: list[str] = field(default_factory=list)
    """The scenario's notices that have been printed."""
    clock: Clock = field(default_factory=Clock)

    def start(
        self,
        formats: Collection[str] = tuple(export.FORMATS),
        *,
        tables: Iterable[str | None] = (),
        reads: Iterable[str] = (),
    ) -> Scenario:
        """Refuse outputs that cannot be written, and only then read the inputs."""
        read = [self.cells, self.given.get("assignment"), self.given.get("prices"), *reads]
        for name, role in OPTIONAL_ROLES.items():
            read += self.given.get(name, ()) if role.several else [self.given.get(name)]
        written = [(path, formats) for path in self.out]
        written += [(path, TABLE_EXTENSIONS) for path in tables if path is not None]
        check_outputs(written, [path for path in read if path], resumes=self.resumes)
        if self.keep is not None and not (
            self.keep.strip() and "mecgeo" in map(extension, self.out)
        ):
            raise MecgeoError("--keep needs a name, and --out FILE.mecgeo to keep the plan in.")
        scenario = load(self.cells, self.given)
        if (limit := scenario.settings.time_limit) is not None:
            self.clock.limit = amount("--time-limit", limit)
        self.scope.enter_context(naming_gaps(scenario.network))
        for path in (path for path in self.out if extension(path) == "mecgeo"):
            scenario = with_kept_in(path, scenario)
        return self.heard(scenario)

    def heard(self, scenario: Scenario, *warnings: str) -> Scenario:
        """Print the notices that are new, and any more warnings."""
        scenario = scenario.noting(*warnings)
        for notice in scenario.notices[len(self.warnings) :]:
            console.say(f"Warning: {with_flags_named(notice)}", "yellow")
            self.warnings.append(notice)
        return scenario

    def ask(self, question: Callable[..., Scenario], *arguments: Any, **more: Any) -> Scenario:
        """Call one of a scenario's methods, with a progress bar. Ctrl-C keeps the best so far."""
        with self.clock.running() as progress:
            scenario = question(*arguments, **more, progress=progress)
        return self.heard(scenario)

    def with_today(self, scenario: Scenario) -> Scenario:
        """Read today's assignment, if the flags name one."""
        if not self.given.keys() & {"assignment", "server_column"}:
            return scenario
        how = {name: self.given.get(name) for name in ASSIGNMENT_OPTIONS}
        read = scenario.with_today(self.given.get("assignment"), **how)
        say_notes([*read.network.notes[len(scenario.network.notes) :], *read.baseline_source.notes])
        return self.heard(read)

    def plan_in_hand(self, scenario: Scenario) -> Scenario:
        """The plan that a what-if is about. If that is not the saved one, say so."""
        if self.given.get("keep_assignment"):
            if not is_scenario(self.cells) or "servers" in self.given:
                raise MecgeoError(
                    "--keep-assignment tests a saved plan with its own servers. Give a .mecgeo "
                    "file as CELLS, and leave out --servers."
                )
            scenario = scenario.keep_assignment()
            return self.heard(
                scenario, *(f"This plan breaks a rule. {b}" for b in scenario.broken_rules)
            )
        if not scenario.plan and is_scenario(self.cells):
            can_keep = scenario.earlier is not None and "servers" not in self.given
            other = " Add --keep-assignment to test the saved one." * can_keep
            again = f"This is about a plan that was solved again, and not one from {self.cells}."
            scenario = self.heard(scenario, again + other)
        scenario = self.ask(scenario.solve)
        return self.heard(scenario, *[f"About the plan: {STOPPED}"] * scenario.current.stopped)

    def write(self, scenario: Scenario, result: Result | None = None) -> None:
        """Write each --out: the whole scenario, or else the result that the command is about."""
        whole = ["mecgeo", *["html"] * bool(scenario.plan)]
        if result is None and {"mecgeo", "html", "xlsx"} & set(map(extension, self.out)):
            stale = [f"{e.title.capitalize()}. {e.stale}" for e in scenario.results if e.stale]
            scenario = self.heard(scenario, *stale)
        for path in self.out:
            what = scenario if extension(path) in whole else result or scenario
            is_paper = isinstance(result, Schedule) and extension(path) == "html"
            export.write(about_roll_out(scenario) if is_paper else what, path)
            console.say(f"Wrote {path}")

    def rows(self, most: int = MOST_ROWS) -> int | None:
        """How many rows of a table to print: with --verbose, all."""
        return None if self.verbose else most

    def print_json(self, scenario: Scenario, result: dict[str, Any]) -> None:
        """Print the result with what was read and every warning."""
        about = network_summary(scenario.network)
        stopped = result.get("stopped", False) or self.clock.cut_short
        warnings = about["warnings"] + self.warnings
        print_json(about | result | {"stopped": stopped, "warnings": warnings})


def check_outputs(
    written: Iterable[tuple[str, Collection[str]]], read: Sequence[str], *, resumes: bool = False
) -> None:
    """Each output needs a known extension and a writable place of its own that is no input."""
    earlier: list[str] = []
    for path, formats in written:
        known_format(extension(path), path, formats)
        check_writable(path)
        if any(_same_file(path, other) for other in read):
            raise MecgeoError(f"Cannot write {path}: it is also an input. Choose another name.")
        if any(_same_file(path, other) for other in earlier):
            raise MecgeoError(f"{path} is named for two outputs. Give each its own name.")
        refuse_to_lose(path, resumes=resumes)
        earlier.append(path)


def extension(path: str) -> str:
    """In lower case, without the dot."""
    return Path(path).suffix.lower().lstrip(".")


def write_table(table: pd.DataFrame, path: str | None, network: Network | None) -> None:
    """Write a table, where a path was given."""
    if path is not None:
        if network is not None and words.has_workloads(network):
            table = words.for_reading(table, network)
        export.write_bytes(path, export.table_bytes(table, extension(path), network))
        console.say(f"Wrote {path}")


def print_json(result: dict[str, Any]) -> None:
    """Print one strict JSON object; a table becomes a list of its rows."""
    plain = {
        name: value.to_dict("records") if isinstance(value, pd.DataFrame) else value
        for name, value in result.items()
    }
    print(json.dumps(strict(plain), allow_nan=False), flush=True)


def show_answer(answer: str, *more: str) -> None:
    """Start a result for people with what was asked for."""
    console.show(answer, "bold")
    for line in filter(None, more):
        console.show(line)


def show_basis(network: Network, *notes: str) -> None:
    """End a result with what it rests on, and first with where the traffic comes from."""
    console.show_lines([demand_sentence(network), " ".join(notes)], "dim")


def _same_file(first: str, second: str) -> bool:
    first, second = (os.path.realpath(os.path.expanduser(path)) for path in (first, second))  # noqa: PTH111
    try:
        return first == second or Path(first).samefile(second)
    except OSError:
        return False
