import json
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from django.db import OperationalError
from standardwebhooks import Webhook, WebhookVerificationError

from control import http_client
from control.dispatch.activations import activate, stop
from control.logbook.models import Entry
from control.notify import outbox, turns, webhook
from control.notify.models import Notice
from control.notify.recipients import add_recipient, list_recipients, try_recipient
from control.notify.worker import Sender, failing
from tests.support.receivers import Endpoint, log_faults, self_signed
from tests.support.waiting import free_ports, wait_until


@pytest.fixture
def hook(network, endpoint):
    return add_recipient("hook", f"{endpoint.url}/in?token=hush", actor="test")


def events(endpoint):
    return [json.loads(request.body) for request in endpoint.requests]


def types(endpoint):
    return [event["type"] for event in events(endpoint)]


def alert(mode="live"):
    return activate(["north"], "air-raid", mode, 180, actor="черговий")[0]


def state():
    return list_recipients()[0]


def test_the_specifications_own_library_verifies_an_activation(network, post, endpoint, hook):
    activation = alert()
    assert not endpoint.requests and not Notice.objects.exists()
    post.run()
    [request] = endpoint.requests
    assert (request.path, request.headers["content-type"]) == ("/in?token=hush", "application/json")
    assert Webhook(hook.secret).verify(request.body, dict(request.headers)) == {
        "version": 1,
        "type": "activation.started",
        "timestamp": network.now.isoformat().replace("+00:00", "Z"),
        "data": {
            "entry": Entry.objects.get(kind="activated").pk,
            "actor": "черговий",
            "id": activation.pk,
            "mode": "live",
            "priority": "high",
            "signal": "air-raid",
            "scenario": None,
            "message": None,
            "seconds": 180,
            "regions": ["north"],
            "region_names": ["North district"],
            "units": 2,
            "corrects": None,
        },
    }
    other = add_recipient("other", endpoint.url, actor="test")
    with pytest.raises(WebhookVerificationError):
        Webhook(other.secret).verify(request.body, dict(request.headers))
    assert state()["waiting"] == 0


def test_it_is_tried_less_and_less_often_under_one_id_until_it_is_taken(post, endpoint, hook):
    endpoint.answer = lambda _: 503
    log_faults("raised")
    post.run()
    for tries, wait_s in enumerate([5, 10, 20, 40, 80, 160, 300, 300], 1):
        post.run(wait_s * 0.75)
        assert len(endpoint.requests) == tries
        post.run(wait_s * 0.25)
        assert failing() == (tries >= 6)  # from 315 s on
    assert (state()["state"], state()["failure"]) == ("failing", "HTTP 503 Service Unavailable")
    endpoint.answer = lambda _: 200
    post.run(300)
    post.run(3600)
    assert len(endpoint.requests) == 10
    assert len({(r.headers["webhook-id"], r.body) for r in endpoint.requests}) == 1
    assert (state()["state"], state()["waiting"], failing()) == ("ok", 0, False)


def test_a_restart_loses_nothing_and_repeats_only_what_was_in_flight(network, post, endpoint, hook):
    stop(alert().pk, actor="test")
    post.run()
    log_faults("raised")
    dying = Sender()
    dying.step(network.now)
    dying.in_flight[hook.pk].result(60)
    log_faults("cleared")  # while no sender runs
    post.sender = Sender()
    post.run()
    sent = ["activation.started", "activation.stopped", *["fault.raised"] * 2, "fault.cleared"]
    assert types(endpoint) == sent
    assert len({request.headers["webhook-id"] for request in endpoint.requests}) == 4


@pytest.mark.parametrize("part", [(Notice.objects, "bulk_create"), (turns, "settle")])
def test_a_database_failure_neither_loses_nor_doubles_one(post, endpoint, hook, monkeypatch, part):
    def locked(*_):
        raise OperationalError("database is locked")

    alert()
    with monkeypatch.context() as patch, pytest.raises(OperationalError):
        patch.setattr(*part, locked)
        post.run()
    post.run()
    assert types(endpoint) == ["activation.started"]


def test_a_hanging_and_a_dead_recipient_hold_up_no_other(network, post, endpoint):
    release = threading.Event()
    with closing(Endpoint()) as slow:
        slow.answer = lambda _: release.wait(60) and 200
        add_recipient("dead", f"http://127.0.0.1:{free_ports(1)[0]}/", actor="test")
        hanging = add_recipient("hanging", slow.url, actor="test")
        add_recipient("well", endpoint.url, actor="test")
        for count in (1, 2):
            alert()
            wait_until(lambda n=count: post.sender.step(network.now) or len(endpoint.requests) == n)
        assert not post.sender.in_flight[hanging.pk].done()
        release.set()
        post.run()
        assert len(slow.requests) == 2
    assert "Errno" in state()["failure"] and state()["waiting"] == 2


def test_a_new_activation_goes_first_and_does_not_wait_out_the_backoff(post, endpoint, hook):
    endpoint.answer = lambda _: 503
    log_faults("raised", {"id": 1}, {"id": 2})
    post.run()
    endpoint.answer = lambda _: 200
    alert()
    post.run()
    assert types(endpoint)[1:] == ["activation.started", "fault.raised", "fault.raised"]


def test_one_notice_that_is_always_refused_holds_up_no_other(post, endpoint, hook):
    endpoint.answer = lambda request: 500 if b"School" in request.body else 200
    log_faults("raised", {"unit": "School"}, {"unit": "Mill"})
    for _ in range(20):
        post.run(300)
    assert [event["data"]["unit"] for event in events(endpoint)] == [
        *["School"] * 3,
        "Mill",
        "School",  # an hour later
    ]
    assert (state()["waiting"], failing()) == (1, False)


@pytest.mark.parametrize("form", ["seconds", "date"])
def test_retry_after_is_obeyed(post, endpoint, hook, form):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=900), usegmt=True)
    endpoint.answer = lambda _: 429
    endpoint.headers = {"Retry-After": date if form == "date" else "900"}
    alert()
    post.run()
    alert()
    post.run(800)
    assert len(endpoint.requests) == 1
    post.run(101)
    assert len(endpoint.requests) == 2


@pytest.mark.parametrize("words", ["9" * 400, "soon", "-5"])
def test_no_retry_after_stops_the_tries(post, endpoint, hook, words):
    endpoint.answer, endpoint.headers = lambda _: 429, {"Retry-After": words}
    alert()
    post.run()
    post.run(3600)
    assert len(endpoint.requests) == 2


def test_a_clock_that_is_set_back_does_not_stop_the_tries(post, endpoint, hook):
    endpoint.answer = lambda _: 503
    alert()
    post.run()
    post.run(-86_400)
    assert len(endpoint.requests) == 2


def test_after_410_it_gets_nothing_until_a_test_succeeds(post, endpoint, hook):
    endpoint.answer = lambda _: 410
    alert()
    post.run()
    alert()
    post.run(600)
    assert (len(endpoint.requests), state()["state"], failing()) == (1, "gone", True)
    endpoint.answer = lambda _: 200
    assert try_recipient("hook", actor="test") is None
    log_faults("raised")
    post.run()
    assert types(endpoint)[1:] == ["recipient.test", "fault.raised"] and not failing()


def test_after_three_days_it_is_given_up_and_the_recipient_is_told(post, endpoint, hook):
    endpoint.answer = lambda _: 503
    for _ in range(2):
        alert()
        post.run()
        post.run(3 * 86_400 + 1)
    endpoint.answer, endpoint.requests = lambda _: 200, []
    post.run(30 * 86_400)
    assert [(e["type"], e["data"]) for e in events(endpoint)] == [("notices.missed", {"count": 2})]
    assert [e.details["count"] for e in Entry.objects.filter(kind="notices-dropped")] == [1, 1]


def test_a_full_queue_keeps_the_gravest_and_newest(post, endpoint, hook, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_WAITING", 3)
    endpoint.answer = lambda _: 503
    alert()
    log_faults("raised", {"id": 1, "priority": "high"}, {"id": 2}, {"id": 3})
    post.run()
    log_faults("raised", *({"id": n} for n in range(4, 9)), {"id": 9, "priority": "low"})
    endpoint.answer, endpoint.requests = lambda _: 200, []
    post.run(5)
    first, *faults, last = events(endpoint)
    assert first["type"] == "activation.started"
    assert [fault["data"]["id"] for fault in faults] == [1, 7, 8]
    assert last["data"] == {"count": 6}


def test_a_redirect_is_not_followed(endpoint, hook):
    endpoint.answer, endpoint.headers = lambda _: 307, {"Location": f"{endpoint.url}/elsewhere"}
    assert "redirects are not followed" in try_recipient("hook", actor="test")
    assert [request.path for request in endpoint.requests] == ["/in?token=hush"]


def test_an_answer_that_drips_in_is_cut_off(endpoint, hook, monkeypatch):
    def drip(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
        while not endpoint.closing.wait(0.02):
            handler.wfile.write(b"z")

    monkeypatch.setattr(webhook, "TIME_LIMIT_S", 0.2)
    endpoint.answer = drip
    assert try_recipient("hook", actor="test") == "no answer within 0.2 s"


@pytest.mark.parametrize(("start", "taken"), [(b"\r\n", True), (b"Long: ", False)])
def test_an_endless_answer_is_not_read(endpoint, hook, start, taken):
    def pour(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\n" + start)
        while not endpoint.closing.is_set():
            handler.wfile.write(b"z" * 65_536)

    endpoint.answer = pour
    failure = try_recipient("hook", actor="test")
    assert failure is None if taken else "too long" in failure


def test_https_needs_a_certificate_that_is_trusted(network, tmp_path, monkeypatch, request):
    context, certificate = self_signed(tmp_path)
    request.addfinalizer(http_client._trust.cache_clear)
    with closing(Endpoint(context)) as endpoint:
        add_recipient("hook", endpoint.url, actor="test")
        assert "certificate verify failed" in try_recipient("hook", actor="test")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        http_client._trust.cache_clear()
        assert try_recipient("hook", actor="test") is None
        assert types(endpoint) == ["recipient.test"]
