import pytest

from tests.network.support import Meeting


@pytest.fixture
def meeting(tmp_path):
    return Meeting(tmp_path)
