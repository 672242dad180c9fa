"""Compares the output that a page shows with the real output, and brings it up to date.

A page shows whole lines, in their order. A line of `...` stands for any number of lines, and `...`
within a line for any text, such as a time. Empty lines and the width of spaces do not count.
A long sentence may go on in further lines that are indented by two spaces.
"""

import re
import textwrap
from difflib import SequenceMatcher
from itertools import groupby

GAP = "..."
WIDTH = 110


def fits(shown: list[str], real: list[str]) -> bool:
    pattern = "".join(
        r"(?:.*\n)*?" if line == GAP else _pattern(line) + "\n" for line in _plain(_joined(shown))
    )
    return re.fullmatch(pattern, "".join(f"{line}\n" for line in _plain(real))) is not None


def is_another_run(page: str, other: str) -> bool:
    """Whether the lines in which two pages differ could be those of another good plan.

    Processors round sums differently, so a search can end on other figures, and a few other sites.
    """
    lines = page.splitlines(), other.splitlines()
    return all(
        SequenceMatcher(None, _words(lines[0][a:b]), _words(lines[1][c:d]), False).ratio() >= 0.6
        or all(not _is_sentence(line) for line in lines[0][a:b] + lines[1][c:d])
        for _, a, b, c, d in SequenceMatcher(None, *lines, False).get_opcodes()
    )


def _words(lines: list[str]) -> list[str]:
    return re.sub(r"\d[\d.,]*", "0", " ".join(lines)).split()


def refreshed(shown: list[str], real: list[str]) -> list[str]:
    """Each passage between gaps becomes the real one whose first and last lines are most like it.

    So a new example needs only a few words from those two lines.
    """
    if fits(shown, real):
        return shown
    real = "\n".join(line.rstrip() for line in real).strip("\n").split("\n")
    parts = [list(part) for _, part in groupby(_plain(_joined(shown)), GAP.__eq__)]
    lines, done = [], 0
    for number, part in enumerate(parts):
        if part[0] == GAP or done == len(real):
            continue
        first = _most_like(part[0], real, done) if number else 0
        if number == len(parts) - 1:
            last = len(real) - 1
        else:
            last = _most_like(part[-1], real, first) if part[1:] else first
        lines += _left_out(real[done:first])
        elided = [line for line in part if GAP in line]
        for line in real[first : last + 1]:
            lines += _wrapped(next((each for each in elided if fits([each], [line])), line))
        done = last + 1
    return lines + [GAP] * (done < len(real))


def _is_sentence(line: str) -> bool:
    return not re.search("  |─", line.strip())


def _wrapped(line: str) -> list[str]:
    how = {"subsequent_indent": "  ", "break_on_hyphens": False, "break_long_words": False}
    return textwrap.wrap(line, WIDTH, **how) if line and _is_sentence(line) else [line]


def _joined(lines: list[str]) -> list[str]:
    joined: list[str] = []
    for line in lines:
        goes_on = joined and re.match(r"  \S", line) and _is_sentence(line)
        joined.append(joined.pop() + line if goes_on else line)
    return joined


def _left_out(lines: list[str]) -> list[str]:
    return [GAP] if any(lines) else lines


def _plain(lines: list[str]) -> list[str]:
    return [re.sub("─+", "─", " ".join(line.split())) for line in lines if line.strip()]


def _pattern(line: str) -> str:
    return ".*".join(re.escape(part) for part in line.split(GAP))


def _most_like(line: str, real: list[str], start: int) -> int:
    def likeness(row: int) -> tuple[int, float, float]:
        matcher = SequenceMatcher(None, _words([line]), _words([real[row]]))
        with_digits = SequenceMatcher(None, line.split(), real[row].split()).ratio()
        shared = sum(block.size for block in matcher.get_matching_blocks())
        return shared, matcher.ratio(), with_digits

    return max(range(start, len(real)), key=likeness)
