"""The state as JSON, with its bulky parts set aside so that each is written only once.

It follows the fields that `State` declares, so a new field is saved with no more code. Reading
builds only the dataclasses that those fields name, and a field that is missing takes its default.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd

from mecgeo.model import Floats, Ints, Plan, RollOut
from mecgeo.network.network import Network
from mecgeo.readers import Upload
from mecgeo.readers.examples import EXAMPLES, load_example
from mecgeo.readers.places.site_rules import SiteRules
from mecgeo.scenario.codec import Get, Put, contents, decode, encode
from mecgeo.workspace import version_1
from mecgeo.workspace.state import State, Step
from mecgeo.workspace.store import new_token

_PARTS: dict[str, Any] = {
    "Network": Network,
    "Plan": Plan,
    "Upload": Upload,
    "DataFrame": pd.DataFrame,
    "ndarray": Ints,
    "floats": Floats,
    "bytes": bytes,
    "RollOut": RollOut,
    "SiteRules": SiteRules,
}
"""The dashboard replaces these and never changes one, so the same object means the same bytes."""
_UNSAVED = {
    "State": ("error", "refusal", "outcomes", "notices", "turn"),
    "MapState": ("clicks",),
    "OpenStudy": ("error",),
}
"""Fields that are worked out again."""


@dataclass(frozen=True)
class Snapshot:
    """It shares nothing that can change with the state, so another thread may write it."""

    work: Any = None
    parts: dict[str, Any] = field(default_factory=dict)
    steps: dict[Step, "Snapshot"] = field(default_factory=dict)
    """A step never changes, so it is turned into JSON only once."""


def take(state: State, earlier: Snapshot) -> Snapshot:
    """Parts that were in the `earlier` snapshot keep their names."""
    names = {id(part): name for name, part in earlier.parts.items()}
    parts: dict[str, Any] = {}
    steps = {step: earlier.steps.get(step) or _of_step(step, names) for step in state.steps}
    # Files are saved only once reading them has ended: it might bring the server down.
    work = _written(
        replace(state, steps=(), wanted=state.wanted if state.error else None), names, parts
    )
    work["State"]["steps"] = [each.work for each in steps.values()]
    for each in steps.values():
        parts |= each.parts
    return Snapshot(work, parts, steps)


def _of_step(step: Step, names: dict[int, str]) -> Snapshot:
    parts: dict[str, Any] = {}
    return Snapshot(_written(step, names, parts), parts)


def write_part(part: Any, put: Put) -> None:
    """Hand over a part's members."""
    members = {"data": part.data} if isinstance(part, Upload) else {}
    index = part.name if members else encode(part, "part", put)
    for name, data in (members | {"index.json": json.dumps(index).encode()}).items():
        with put(name, len(data)) as member:
            member.write(data)


def rebuild(
    work: Any, version: int, open_part: Callable[[str], AbstractContextManager[Get]]
) -> tuple[State, Snapshot]:
    """The state of a snapshot. Inputs that were refused are read, and so explained, again."""
    parts: dict[str, Any] = {}

    def part(kind: str, name: str) -> Any:
        if name not in parts:
            with open_part(name) as get:
                parts[name] = _read_part(_PARTS[kind], get)
        return parts[name]

    if version == 1:
        state = version_1.migrated(_read(work, part, _dataclasses() | version_1.KINDS))
    else:
        state = _read(work, part, _dataclasses())
    return state, Snapshot(work, parts)


def _written(value: Any, names: dict[int, str], parts: dict[str, Any]) -> Any:
    """Anything but a plain value or a tuple becomes {its kind: its content}."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | float | int | None):
        return value
    if isinstance(value, tuple):
        return [_written(each, names, parts) for each in value]
    is_real = isinstance(value, np.ndarray) and value.dtype.kind == "f"
    kind = "floats" if is_real else type(value).__name__
    if kind == "Network" and value.name in EXAMPLES and value is load_example(value.name):
        return {"example": [value.name, len(value.cells), len(value.sites)]}
    if kind in _PARTS:
        parts[name := names.get(id(value)) or new_token()] = value
        names[id(value)] = name
        return {kind: name}
    if isinstance(value, dict):
        return {"dict": _written(tuple(value.items()), names, parts)}
    if _dataclasses().get(kind) is not type(value):
        raise TypeError(f"a {kind} cannot be saved")
    saved = {
        f.name: getattr(value, f.name)
        for f in fields(value)
        if f.name not in _UNSAVED.get(kind, ())
    }
    return {kind: {name: _written(each, names, parts) for name, each in saved.items()}}


def _read(stored: Any, part: Callable[[str, str], Any], kinds: dict[str, Any]) -> Any:
    if isinstance(stored, list):
        return tuple(_read(each, part, kinds) for each in stored)
    if not isinstance(stored, dict):
        return stored
    ((kind, content),) = stored.items()
    if kind == "example":
        network = load_example(content[0])
        if [len(network.cells), len(network.sites)] != content[1:]:
            raise ValueError("its example has changed")
        return network
    if kind in _PARTS:
        return part(kind, content)
    if kind == "dict":
        return dict(_read(content, part, kinds))
    if kind == "deque":  # Only version 1 has any.
        return _read(content[0], part, kinds)
    return kinds[kind](**{name: _read(each, part, kinds) for name, each in content.items()})


def _read_part(kind: Any, get: Get) -> Any:
    index = json.loads(contents("index.json", get))
    if kind is Upload:
        return Upload(index, contents("data", get))
    part = decode(kind, index, "part", get)
    for array in vars(part).values() if kind is Plan else ():
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return part


@cache
def _dataclasses() -> dict[str, Any]:
    return {kind.__name__: kind for kind in _named_by(State)}


def _named_by(hint: Any) -> Iterator[type]:
    inner = get_args(hint)
    if isinstance(hint, type) and is_dataclass(hint) and hint.__name__ not in _PARTS:
        yield hint
        inner = tuple(get_type_hints(hint).values())
    for each in inner:
        yield from _named_by(each)
