import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data files that docs/benchmarks.md lists."""
    folder = os.environ.get("MECGEO_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MECGEO_PUBLIC_DATA does not name a folder of public data")
    return Path(folder).resolve()
