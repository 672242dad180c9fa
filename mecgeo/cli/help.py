"""Help that leads with the few flags that most people need. With -h it has no others."""

import copy
from typing import Any

from typer.core import TyperCommand

_LEADING = (
    "workload", "handovers", "demand", "links", "prices",
    "servers", "capacity", "max_distance", "survive", "method", "out",
)  # fmt: skip
_BRIEF = "mecgeo.brief"
_HOUSEKEEPING = ("bounds", "use_better", "budget", "keep", "title", "verbose", "as_json")


class LeadingHelp(TyperCommand):
    """For a command that takes all the shared flags. Its own come first, as they have no panel."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[_BRIEF] = "-h" in args and "--help" not in args
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        shown: Any = copy.copy(self)
        flags: list[Any] = [copy.copy(each) for each in self.params]
        for each in flags:
            if each.name in _LEADING:
                each.rich_help_panel = None
            elif each.name in _HOUSEKEEPING:
                each.rich_help_panel = "Results"
        flags.sort(key=lambda each: _LEADING.index(each.name) if each.name in _LEADING else -1)
        if ctx.meta.get(_BRIEF):
            shown.params = [each for each in flags if each.rich_help_panel is None]
            shown.epilog = "--help lists all flags: rules, proofs and how to read a file."
        else:
            shown.params = flags
            shown.epilog = (
                "The flags that most people need are at the top, and -h lists only those."
            )
        TyperCommand.format_help(shown, ctx, formatter)
