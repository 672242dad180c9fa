"""The `mecgeo` command."""

import io
import os
import sys
import threading
from collections.abc import Sequence

from mecgeo.cli.commands import cli

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. Bad input gives a message and status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # An old code page must not turn a name or a symbol into a crash.
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(arguments, prog_name="mecgeo")
    except SystemExit as leaving:
        if leaving.code in (0, _INTERRUPTED) and arguments is None:
            _leave_highs_behind(int(leaving.code))
        raise
    except (ValueError, MemoryError) as error:
        from mecgeo.cli.console import say
        from mecgeo.model import MecgeoError

        if isinstance(error, MemoryError):
            say("Error: This machine ran out of memory. Use fewer candidates or periods.", "red")
            sys.exit(1)
        if not isinstance(error, MecgeoError):
            raise
        say(f"Error: {error}{_remedy(error)}", "red")
        sys.exit(2)


def _leave_highs_behind(status: int) -> None:
    """Exit now if HiGHS still runs. Python would wait for it, which can take many seconds."""
    if any(each.name.startswith("HiGHS") for each in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def _remedy(error: Exception) -> str:
    """The flag that answers a reader's question, where the error is one."""
    option, choices = getattr(error, "option", None), getattr(error, "choices", ())
    if option is None:
        return ""
    flag = option.replace("_", "-")
    if option.endswith("swap_axes"):
        return f" Use --{flag}, or --no-{flag} to read them as they are."
    return f" Use --{flag}" + (f" with one of: {', '.join(choices[:30])}." if choices else ".")
