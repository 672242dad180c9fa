"""What a time limit or a stop makes of a question: a marked answer, or an error that says so."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from mecgeo.model import Bill, NoPlanFoundError, Plan, RollOut
from mecgeo.model.errors import OutOfTimeError
from mecgeo.model.numbers import amount
from mecgeo.threads import Timer

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

OUT_OF_TIME = (
    "Time ran out before a plan was found that keeps the rules, though one may exist. "
    "Allow the search more time."
)
_NOT_MENDED = "Time ran out before today's assignment could be made to keep all the rules."


@contextmanager
def timed(seconds: Any) -> Iterator[Timer]:
    """Run work that winds up when time is up. If it then has no plan, the rules are not blamed."""
    limit = None if seconds is None else amount("time_limit", seconds, infinite=True)
    with Timer(limit) as timer:
        try:
            yield timer
        except NoPlanFoundError as error:
            if not timer.cut_short or isinstance(error, OutOfTimeError):
                raise
            late, partial = OutOfTimeError(OUT_OF_TIME), error.plan
            if partial is not None:
                late.args = (_NOT_MENDED,)
                late.plan = _marked(partial)
            raise late from None


def stoppable(question: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Put a function under its own `time_limit` keyword, and mark what it returns if cut short."""

    @wraps(question)
    def asked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Answer:
        with timed(keywords.get("time_limit")) as timer:
            found = question(*arguments, **keywords)
        return _marked(found) if timer.cut_short else found

    return asked


def _marked(found: Any) -> Any:
    if isinstance(found, list):
        return [_marked(each) for each in found]
    if isinstance(found, RollOut):
        return replace(found, years=tuple(map(_marked, found.years)))
    if isinstance(found, Bill):
        return replace(found, plan=_marked(found.plan))
    return replace(found, stopped=True) if isinstance(found, Plan) else found
