"""What every command does around its own work: check the outputs, load, write and print."""

import json
import os
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.atomic import check_writable
from mecgeo.cli import console
from mecgeo.cli.flags import Given
from mecgeo.cli.inputs import Inputs, load
from mecgeo.cli.overwriting import kept_in, refuse_to_lose
from mecgeo.export.formats import known_format
from mecgeo.export.spreadsheets import TABLE_EXTENSIONS
from mecgeo.export.summary import demand_sentence, network_summary
from mecgeo.export.values import strict
from mecgeo.model import MecgeoError, listing
from mecgeo.network.network import Network
from mecgeo.network.reach import naming_gaps
from mecgeo.roles import OPTIONAL_ROLES
from mecgeo.scenario import Scenario


@dataclass(frozen=True)
class Invocation:
    """The arguments that the commands have in common."""

    cells: str
    given: Given
    out: Sequence[str]
    as_json: bool
    keep: str | None = None
    resumes: bool = False
    """Whether `out` is a study's table, which is added to."""
    scope: ExitStack = field(default_factory=ExitStack)
    """Lasts until the command ends, and sees any error that ends it."""

    def start(
        self,
        formats: Collection[str] = tuple(export.FORMATS),
        *,
        tables: Iterable[str | None] = (),
        reads: Iterable[str] = (),
    ) -> Inputs:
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
        inputs = load(self.cells, self.given)
        self.scope.enter_context(naming_gaps(inputs.network))
        for path in (path for path in self.out if extension(path) == "mecgeo"):
            own, inputs.kept = inputs.kept, kept_in(path, inputs.network)
            if added := [repr(e.name) for e in inputs.kept if e.name not in {o.name for o in own}]:
                console.say(f"{path} goes on keeping {listing(added)}.", "dim")
            inputs.keep(*own)
        return inputs

    def print_json(self, inputs: Inputs, result: dict[str, Any]) -> None:
        """Print the result with what was read and every warning."""
        about = network_summary(inputs.network)
        print_json(about | result | {"warnings": about["warnings"] + inputs.warnings})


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


def write_plan(scenario: Scenario, path: str, warnings: Sequence[str] = (), gap: str = "") -> None:
    """Write one export. A scenario file keeps the network exactly as it was read."""
    if warnings and extension(path) != "mecgeo":
        network = replace(scenario.network, warnings=(*scenario.network.warnings, *warnings))
        scenario = replace(scenario, network=network)
    export.write(scenario, path, gap=gap)
    console.say(f"Wrote {path}")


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


def show_heading(network: Network, *lines: str) -> None:
    """Start a result for people with the network's name and where its demand comes from."""
    console.show(network.name, "bold")
    for line in (*lines, demand_sentence(network)):
        console.show(line)


def _same_file(first: str, second: str) -> bool:
    first, second = (os.path.realpath(os.path.expanduser(path)) for path in (first, second))  # noqa: PTH111
    try:
        return first == second or Path(first).samefile(second)
    except OSError:
        return False
