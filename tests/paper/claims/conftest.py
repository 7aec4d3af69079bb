from concurrent.futures import ProcessPoolExecutor

import pytest

from certify.paper.claims import remainders


@pytest.fixture(scope="session")
def runs():
    """The one expensive computation. A process pool also shows that its data can travel."""
    with ProcessPoolExecutor(2) as pool:
        return remainders.sweep_all(pool)
