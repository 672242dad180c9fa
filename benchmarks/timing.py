"""The time of a solve as its caller sees it, which includes the set-up that phases leave out."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from mecgeo import Plan, Problem, solve


class Run(NamedTuple):
    """What a command printed, and what it took."""

    printed: dict[str, Any]
    seconds: float
    processor_seconds: float
    peak_gb: float


def timed_command(arguments: list[str]) -> Run:
    """Run `mecgeo` with --json in a process of its own. Needs Linux."""
    command, began = [sys.executable, "-m", "mecgeo", *arguments, "--json"], time.perf_counter()
    with tempfile.TemporaryFile() as printed:
        process = subprocess.Popen(command, stdout=printed, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
        printed.seek(0)
        processor = usage.ru_utime + usage.ru_stime
        return Run(json.load(printed), seconds, processor, usage.ru_maxrss * 1024 / 1e9)


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """What a call returns, and its seconds."""
    began = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - began


def timed_solve(problem: Problem, method: str, **settings: Any) -> tuple[Plan, float]:
    """Return the plan and the seconds that it took."""
    return timed(solve, problem, method, **settings)
