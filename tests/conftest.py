from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of real market data and reference values, which lies beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the market data is not distributed with the project: no ../shared/data")
    return SHARED
