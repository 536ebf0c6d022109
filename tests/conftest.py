from collections import Counter

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture
def short_paillier_keys(monkeypatch):
    """Lets a test in this process pass key_bits=256, which is no option for users."""
    monkeypatch.setattr("secure_csp.protocols.clear.yokoo.MIN_KEY_BITS", 256)


@pytest.fixture
def untaped(monkeypatch):
    """For a test that looks inside the steps of a local search. `test_taped_search.py` shows that they are the same."""
    monkeypatch.setattr("secure_csp.crypto.arithmetic.routines.WORTH_A_TAPE", 10**9)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`slow_but(n)` marks all cases of a test as slow but the first n."""
    seen = Counter()
    for item in items:
        if marker := item.get_closest_marker("slow_but"):
            seen[item.function] += 1
            if seen[item.function] > marker.args[0]:
                item.add_marker(pytest.mark.slow)
