from contextlib import closing

import pytest

from tests.support.field import Field
from tests.support.network import keys, network  # noqa: F401


@pytest.fixture
def field(tmp_path):
    with closing(Field(tmp_path)) as field:
        yield field
