from pathlib import Path

import pytest

from tests.quick import ENTRIES


@pytest.mark.parametrize("entry", ENTRIES)
def test_each_entry_of_the_quick_subset_names_something(entry):
    name, _, test = entry.partition("::")
    path = Path(__file__).parents[1] / name
    assert f"def {test}(" in path.read_text("utf-8") if test else path.exists()
