"""Tables in Markdown."""


def header(*names: str) -> None:
    """Begin a table."""
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*values: object) -> None:
    """Print a row at once, as the next may take minutes. Floats get four decimals."""
    cells = (f"{value:.4f}" if isinstance(value, float) else str(value) for value in values)
    print("| " + " | ".join(cells) + " |", flush=True)
