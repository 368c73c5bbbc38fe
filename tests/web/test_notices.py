"""Notices and the fault relay, on real processes."""

import json
import os
import signal
from contextlib import closing

from standardwebhooks import Webhook

from tests.support import county
from tests.support.modbus import Module
from tests.support.receivers import SENDER, Endpoint, Mailbox
from tests.support.waiting import descendants, wait_until


def test_a_server_tells_of_an_alert_and_a_fault_and_its_relay_fails_safe(uvaha):
    with closing(Mailbox()) as mailbox, closing(Endpoint()) as hook, closing(Module()) as module:
        relay = ", ".join(f"{key} = {value!r}" for key, value in module.relay(0).items())
        uvaha.environment |= {
            "UVAHA_SMTP_URL": mailbox.url,
            "UVAHA_MAIL_FROM": SENDER,
            "UVAHA_FAULT_RELAY": relay,
        }
        secret = uvaha.json("recipient", "add", "hook", hook.url)["secret"]
        uvaha.run("recipient", "add", "duty", "duty@example.org", "--language", "uk")
        server, coil = uvaha.serve(), module.coil(0)
        coil.wait(True)
        [chores] = [
            pid for pid, words in descendants(server.pid).items() if "child chores" in words
        ]
        server.send_signal(signal.SIGSTOP)  # so that no new process can be what releases it
        try:
            os.kill(chores, signal.SIGKILL)
            coil.wait(False)
        finally:
            server.send_signal(signal.SIGCONT)

        county.install(uvaha)
        uvaha.run("activate", "--region", "north", "--signal", "air-raid", "--mode", "live")
        wait_until(lambda: any("Повітряна тривога" in s for s in mailbox.subjects()))

        def heard():
            events = [Webhook(secret).verify(r.body, dict(r.headers)) for r in hook.requests]
            return {(event["type"], event["data"].get("kind")) for event in events}

        wait_until(lambda: heard() >= {("activation.started", None), ("fault.raised", "restart")})
        server.terminate()
        server.wait(30)
        coil.wait(False)
        hook.answer = lambda _: 404
        result = uvaha.run("recipient", "test", "hook", "--json", expect=1)
        assert json.loads(result.stdout)["failure"] == "HTTP 404 Not Found"
        assert "HTTP 404 Not Found" in uvaha.run("recipient", "list").stdout
