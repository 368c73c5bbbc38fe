"""Sources and rules on the in-process network, and CAP alerts to send them."""

from contextlib import closing
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from control.dispatch.approval import release_due
from control.dispatch.scenarios import set_scenario
from control.feeds import supervision
from control.feeds.logins import push_token
from control.feeds.models import Decision, Source
from control.feeds.rules import set_rule
from control.feeds.sources import set_source
from control.feeds.worker import Worker
from control.health.faults import standing
from tests.support.alert_servers import Server

NORTH = "<polygon>50.1,30 50.1,30.1 50.2,30.1 50.2,30 50.1,30</polygon>"
SOUTH = "<polygon>50,30 50,30.1 50.1,30.1 50.1,30 50,30</polygon>"
NORTHERN = {"Mill": 1, "School": 1}


def geocode(name, value):
    return f"<geocode><valueName>{name}</valueName><value>{value}</value></geocode>"


def info(area=NORTH, **fields):
    tags = {"event": "Flood", "urgency": "Immediate", "severity": "Severe", "certainty": "Likely"}
    return f"<info>{_tags(tags | fields)}<area><areaDesc>The valley</areaDesc>{area}</area></info>"


class Cap(str):
    """An alert's XML. It has one `info` unless `infos` are given."""

    def __new__(cls, identifier, kind="Alert", of=(), infos=None, sent=None, **fields):
        sent = (sent or timezone.now()).isoformat(timespec="seconds")
        tags = {"identifier": identifier, "sender": "rivers@example.org", "sent": sent}
        tags |= {"status": "Actual", "msgType": kind, "scope": "Public"} | fields
        tags["references"] = " ".join(each.reference for each in of)
        body = _tags(tags) + "".join([info()] if infos is None else infos)
        text = f'<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">{body}</alert>'
        alert = super().__new__(cls, text)
        alert.reference = f"{tags['sender']},{identifier},{sent}"
        return alert


def _tags(fields):
    texts = {k: v.isoformat() if hasattr(v, "isoformat") else v for k, v in fields.items() if v}
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in texts.items())


def atom(*links, alerts=()):
    entries = [f'<link href="{link}"/>' for link in links]
    entries += [f'<content type="text/xml">{alert}</content>' for alert in alerts]
    body = "".join(f"<entry>{entry}</entry>" for entry in entries)
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{body}</feed>'


class Watch:
    """The feeds' process, polling in line, with a record of every start at every horn."""

    def __init__(self, network):
        self.network, self.starts = network, []
        self._horns = {}
        network.chores.append(release_due)
        # So that a second order for one signal is a second start.
        for name in ("flood", "air-raid", "storm", "evacuation", "all-clear"):
            set_scenario(name, message="", seconds=1, actor="test")
        self.restart()

    def restart(self):
        self.worker = Worker(start=lambda work: work())
        self.network.restart_worker()

    def source(self, name="rivers", kind="cap", **settings):
        return set_source(name, kind, actor="test", settings=settings)

    def rule(self, name="flood", source="rivers", **given):
        usual = {"scenario": "flood", "action": "sound"}
        return set_rule(name, source=source, actor="test", **usual | given)

    def set_clock(self, moment):
        self.network.now = moment - timedelta(seconds=1)
        self.restart()
        for unit in self.network.units.values():
            unit.reboot()
        self.network.run(1)

    def run(self, seconds=0, step_s=20):
        """At least until a signal that is due now has played."""
        while True:
            self.worker.step(self.network.now)
            supervision.review(self.network.now)
            self._listen(2, 0.5)
            if (seconds := seconds - 2) <= 0:
                return
            self._listen(step := min(seconds, step_s - 2), step)
            seconds -= step

    def push(self, body, source="rivers", status=200, **headers):
        token = push_token(Source.objects.get(name=source), self.network.keys)
        headers = headers or {"Authorization": f"Bearer {token}"}
        path = f"/api/v1/sources/{source}/push"
        client = Client(enforce_csrf_checks=True)
        answer = client.post(path, body, content_type="application/xml", headers=headers)
        assert answer.status_code == status, answer.content
        self.run()
        return answer

    def heard(self, unit):
        return [signal for name, signal in self.starts if name == unit]

    def counts(self):
        return {name: len(self.heard(name)) for name, _ in self.starts}

    def faults(self):
        return {(fault.kind, fault.detail) for fault in standing().filter(unit=None)}

    def reasons(self):
        return list(Decision.objects.order_by("pk").values_list("reason", flat=True))

    def ago(self, **time):
        return self.network.now - timedelta(**time)

    def _listen(self, seconds, step_s):
        self.network.run(seconds, step_s)
        for name, unit in self.network.units.items():
            known = self._horns.get(name, 0)
            self.starts += [(name, signal) for signal in unit.starts[known:]]
            self._horns[name] = len(unit.starts)


@pytest.fixture
def watch(network):
    return Watch(network)


@pytest.fixture
def server():
    with closing(Server(lambda: timezone.now())) as server:
        yield server
