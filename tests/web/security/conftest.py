import pytest

from control import ControlError
from control.voice import sender
from tests.support.furnished import furnish
from web.planner import desk


@pytest.fixture
def numbers(network, tmp_path, monkeypatch):
    def busy(*_, **__):
        raise ControlError("The planner's own process is left out: it never learns who asks.")

    monkeypatch.setattr(desk, "call", busy)
    monkeypatch.setattr(sender, "connect", lambda: None)
    monkeypatch.setattr(sender, "publish", network.send)
    return furnish(network, tmp_path)
