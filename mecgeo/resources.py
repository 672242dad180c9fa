"""Where the files that live beside the package are: `app.py`, `pages/`, `data/`, `.streamlit/`."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_BUNDLED = _PACKAGE / "_bundled"

ROOT = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent
"""Inside the package in an installed wheel; the top of the checkout otherwise."""

DATA = ROOT / "data"
