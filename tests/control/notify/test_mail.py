import socket
import threading
from contextlib import closing, suppress
from datetime import UTC, datetime

import pytest
from aiosmtpd.smtp import AuthResult

from control.dispatch.activations import activate, stop
from control.health.kinds import FaultKind
from control.notify import mail
from control.notify.events import ACTIVATION_TYPES
from control.notify.recipients import add_recipient, list_recipients, try_recipient
from control.notify.wording import WORDS
from tests.support.receivers import SENDER, Mailbox, log_faults, self_signed

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")


@pytest.fixture
def duty(network, mailbox):
    return add_recipient("duty", "duty@example.org", actor="test")


def alert(mode="live"):
    return activate(["north"], "air-raid", mode, 180, actor="dispatcher")[0]


def test_an_alert_is_mailed_at_once(network, post, mailbox, duty):
    network.now = datetime(2030, 7, 1, 9, 30, tzinfo=UTC)
    activation = alert()
    post.run()
    [sent] = mailbox.mails
    assert (sent["From"], sent["To"]) == (SENDER, "duty@example.org")
    assert sent["Subject"] == "Ordered: Air raid — North district"
    lines = sent.get_content().splitlines()
    assert lines[0] == "This is not a test."
    assert {"Time: 2030-07-01 09:30:00", "Sirens: 2", "By: dispatcher"} <= set(lines)
    stop(activation.pk, actor="dispatcher")
    post.run()
    assert "A stop is not an all-clear." in mailbox.mails[1].get_content()


def test_a_mail_in_ukrainian_has_kyivs_time(network, post, mailbox):
    add_recipient("черговий", "a@example.org", language="uk", time_zone="Europe/Kyiv", actor="test")
    network.now = datetime(2030, 7, 1, 9, 30, tzinfo=UTC)
    alert("test")
    log_faults("raised")
    post.mail_faults()
    assert mailbox.subjects() == [
        "[ПЕРЕВІРКА] Подано команду: Повітряна тривога — North district",
        "Несправність: Зникло основне живлення — Mill, North district",
    ]
    assert "Час: 01.07.2030 12:30:00" in mailbox.mails[0].get_content()


def test_both_languages_have_every_word():
    english, ukrainian = WORDS["en"], WORDS["uk"]
    assert english.keys() == ukrainian.keys() >= set(ACTIVATION_TYPES.values())
    assert all(english[part].keys() == ukrainian[part].keys() for part in ("names", "modes"))
    assert set(FaultKind.values) <= ukrainian["kinds"].keys(), "add it to notify/wording.toml"


def test_tests_are_marked_in_the_subject_and_the_first_line(post, mailbox, duty):
    stop(alert("test").pk, actor="dispatcher")
    alert("silent")
    post.run()
    try_recipient("duty", actor="test")
    assert mailbox.subjects() == [
        "[TEST] Ordered: Air raid — North district",
        "[TEST] Stopped: Air raid — North district",
        "[SILENT TEST] Ordered: Air raid — North district",
        "[TEST] Notices reach this address. Nothing has sounded.",
    ]
    assert mailbox.mails[0].get_content().startswith("This is a test, not an alert.")
    assert mailbox.mails[2].get_content().startswith("This is a silent test, not an alert.")


def test_a_live_alert_never_shares_a_digest_with_tests(post, mailbox, duty):
    for mode in [*["silent"] * 6, "live"]:
        alert(mode)
    post.run()
    live, tests = mailbox.subjects()
    assert (live[:7], tests) == ("Ordered", "[SILENT TEST] Activations: 6 notices")


def test_a_flood_is_one_mail_with_the_gravest_first(post, mailbox, duty):
    for _ in range(5):
        log_faults("raised", *[{}] * 300)
        post.run(5)
    log_faults("raised", {"fault": "unordered", "description": "Sounding", "priority": "high"})
    post.mail_faults()
    assert mailbox.subjects() == ["Faults: raised 1000"]
    _, missed, tally, listed, _ = mailbox.mails[0].get_content().split("\r\n\r\n")
    assert "could not be sent to you: 501." in missed
    assert tally.splitlines() == ["   999  Fault: Mains power lost", "     1  Fault: Sounding"]
    lines = listed.splitlines()
    assert "Sounding — Mill" in lines[0] and (len(lines), lines[-1]) == (101, "and 900 more")


@pytest.mark.parametrize(("priority", "mailed_s"), [("low", [63, 369]), ("high", [63, 135])])
def test_faults_that_keep_coming_are_mailed_at_intervals(post, mailbox, duty, priority, mailed_s):
    times = []
    for at_s in range(0, mailed_s[-1] + 1, 9):
        log_faults("raised", {"priority": priority})
        post.run(9)
        times += [at_s] * (len(mailbox.mails) - len(times))
    assert times == mailed_s


def test_a_mail_that_is_put_off_comes_later_under_the_same_id_and_says_so(post, mailbox, duty):
    mailbox.answer = "451 Try later"
    alert()
    post.run()
    assert list_recipients()[0]["failure"] == "SMTP 451 Try later"
    mailbox.answer = "250 OK"
    post.run(3600)
    first, second = mailbox.offered
    assert first["Message-ID"] == second["Message-ID"]
    assert second.get_content().startswith("This mail was delayed.")


def test_an_unknown_mailbox_fails_alone(post, mailbox, duty):
    add_recipient("absent", "absent@example.org", actor="test")
    mailbox.unknown = {"absent@example.org"}
    alert()
    post.run()
    assert [sent["To"] for sent in mailbox.mails] == ["duty@example.org"]
    assert [row["failure"] for row in list_recipients()] == ["SMTP 550 No such mailbox", None]


def test_a_name_stays_text(post, mailbox, duty):
    log_faults("raised", {"unit": "{unit} %s\r\nBcc: other@example.org", "region": "marsh"})
    post.mail_faults()
    assert mailbox.subjects() == [
        "Fault: Mains power lost — {unit} %s Bcc: other@example.org, The marsh"
    ]
    assert mailbox.mails[0]["Bcc"] is None


@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_it_signs_in_over_tls_to_a_trusted_server(network, settings, tmp_path, monkeypatch, scheme):
    logins = []

    def sign_in(server, session, envelope, mechanism, login):
        logins.append(tuple(login))
        return AuthResult(success=True)

    context, certificate = self_signed(tmp_path)
    starttls = {"tls_context": context, "require_starttls": True}
    tls = starttls if scheme == "smtp" else {"ssl_context": context, "auth_require_tls": False}
    add_recipient("duty", "duty@example.org", actor="test")
    with closing(Mailbox(authenticator=sign_in, auth_required=True, **tls)) as mailbox:
        settings.UVAHA_SMTP_URL = f"{scheme}://me%40example.org:p%2Fss@127.0.0.1:{mailbox.port}"
        settings.UVAHA_MAIL_FROM = SENDER
        assert "certificate verify failed" in try_recipient("duty", actor="test")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert try_recipient("duty", actor="test") is None
    assert (logins, len(mailbox.mails)) == ([(b"me@example.org", b"p/ss")], 1)


def test_starttls_never_falls_back_to_plain_text(settings, mailbox, duty):
    settings.UVAHA_SMTP_URL = f"smtp://127.0.0.1:{mailbox.port}"
    assert "STARTTLS" in try_recipient("duty", actor="test")
    assert not mailbox.offered


def test_a_greeting_that_drips_in_is_cut_off(settings, duty, monkeypatch):
    def drip():
        with suppress(OSError), server.accept()[0] as client:
            while not threading.Event().wait(0.02):
                client.sendall(b"220-wait\r\n")

    monkeypatch.setattr(mail, "TIME_LIMIT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=drip, daemon=True).start()
        settings.UVAHA_SMTP_URL = f"smtp+plain://127.0.0.1:{server.getsockname()[1]}"
        assert try_recipient("duty", actor="test") == "no answer within 0.2 s"


def test_bad_settings_are_named_without_the_password(settings, mailbox, duty):
    here = f"127.0.0.1:{mailbox.port}"
    for url in ("", here, f"smtp://me:hush/1@{here}", f"smtp+plain://me:hush@{here}"):
        settings.UVAHA_SMTP_URL = url
        failure = try_recipient("duty", actor="test")
        assert "UVAHA_SMTP_URL" in failure and "hush" not in failure
    settings.UVAHA_SMTP_URL, settings.UVAHA_MAIL_FROM = mailbox.url, "sirens"
    assert "UVAHA_MAIL_FROM" in try_recipient("duty", actor="test")
