from contextlib import ExitStack

import pytest

from tests.support.processes import open_broker
from tests.support.rig import Rig


@pytest.fixture
def rig(keys, settings, tmp_path):
    with ExitStack() as stack:
        broker, port = open_broker(tmp_path)
        stack.callback(broker.wait)
        stack.callback(broker.kill)
        settings.UVAHA_BROKER_URLS = [url := f"mqtt://127.0.0.1:{port}"]
        yield lambda way: stack.enter_context(Rig(way, keys, tmp_path, url))
