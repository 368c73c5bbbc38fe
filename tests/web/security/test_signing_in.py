"""Guessing, and the second factor."""

import base64
import hmac
import re
from datetime import UTC, datetime, timedelta

import pytest
from django.contrib.auth.hashers import MD5PasswordHasher
from django.contrib.sessions.models import Session
from django.test import Client
from django.utils import timezone

from control.logbook.models import Entry
from tests.support.api import post, visitor
from web.accounts import codes
from web.accounts.users import add_user, find_user, set_password

PASSWORD = "correct horse"
RAID = {"regions": ["south"], "signal": "air-raid", "mode": "live"}


@pytest.fixture
def duty(network):
    add_user("duty", "dispatcher", password=PASSWORD, actor="test")
    return find_user("duty")


def sign_in(client=None, password=PASSWORD, name="duty", address="192.0.2.1", **fields):
    form = {"username": name, "password": password, **fields}
    return (client or Client()).post("/sign-in", form, REMOTE_ADDR=address).status_code


def guess(addresses, name="duty"):
    return [sign_in(password="wrong", name=name, address=address) for address in addresses]


def code_at(secret, moment):
    """RFC 4226, section 5.3, with the time step of RFC 6238."""
    counter = (int(moment.timestamp()) // 30).to_bytes(8)
    mac = hmac.digest(base64.b32decode(secret), counter, "sha1")
    return f"{(int.from_bytes(mac[mac[19] & 15 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def turn_codes_on(network):
    """Returns the browser, the secret and the spare codes."""
    sign_in(browser := Client())
    secret = re.search(r'id="key".*?>(\w+)<', browser.get("/account/codes").text)[1]
    form = {"do": "codes-on", "present": PASSWORD, "code": code_at(secret, network.now)}
    for wrong in ({"code": "000000"}, {"present": "wrong"}):
        assert 'role="alert">That is not' in browser.post("/account/codes", form | wrong).text
        assert sign_in() == 302
    spares = re.findall(r"\b(?:\w{4}-){3}\w{4}\b", browser.post("/account/codes", form).text)
    network.now += timedelta(seconds=30)
    return browser, secret, spares


def test_the_sixth_guess_waits_even_if_it_is_right_and_that_is_logged_once(network, duty):
    assert guess(["192.0.2.1"] * 7) == [200] * 5 + [429] * 2
    network.now += timedelta(minutes=14)
    assert (sign_in(), sign_in(address="192.0.2.2")) == (429, 302)
    network.now += timedelta(minutes=1, seconds=1)
    assert sign_in() == 302
    [entry] = Entry.objects.filter(kind="sign-in-throttled")
    assert entry.details == {"user": "duty", "address": "192.0.2.1"}


def test_a_name_that_is_nobodys_is_answered_alike_and_never_logged(duty):
    assert guess(["192.0.2.1"] * 6, name="my password") == [200] * 5 + [429]
    assert not Entry.objects.filter(kind="sign-in-throttled").exists()


def test_a_flood_shuts_out_neither_the_watch_nor_the_next_shift(network, duty, monkeypatch):
    add_user("next", "dispatcher", actor="test", password=PASSWORD)
    console = Client()
    for name in ("next", "duty"):
        assert sign_in(console, name=name) == 302
    hashes, encode = [], MD5PasswordHasher.encode
    monkeypatch.setattr(MD5PasswordHasher, "encode", lambda *a: hashes.append(a) or encode(*a))
    for name in ("duty", "next", "someone"):
        guess(["192.0.2.1"] * 10 + [f"198.51.100.{n}" for n in range(50)], name)
    assert len(hashes) == 60
    assert sign_in(address="203.0.113.1") == 429
    assert post(console, "/activations", RAID).status_code == 201
    network.run()
    assert network.horns() == {"Quay": "air-raid"}
    console.post("/sign-out")
    assert sign_in(console, name="next") == 302


def test_a_known_browser_has_its_own_limit_and_is_known_for_its_own_user_only(duty):
    add_user("guest", "viewer", password=PASSWORD, actor="test")
    own, guests = Client(), Client()
    assert sign_in(own) == sign_in(guests, name="guest") == 302
    guess(["192.0.2.1"] * 5)
    [ours], [theirs] = ([n for n in c.cookies if n.startswith("known")] for c in (own, guests))
    guests.cookies[ours] = guests.cookies[theirs].value
    assert sign_in(guests) == 429
    assert [sign_in(own, "wrong") for _ in range(11)] == [200] * 10 + [429]


def test_a_new_password_lifts_the_limits_and_voids_hoarded_cookies(duty):
    own, *hoard = browsers = [Client() for _ in range(4)]
    assert [sign_in(browser) for browser in browsers] == [302] * 4
    assert [sign_in(own, "forgotten") for _ in range(11)][-1] == guess(["192.0.2.1"] * 6)[-1] == 429
    set_password(duty, "a new one", actor="test")
    assert sign_in(own, "a new one") == sign_in(password="a new one") == 302
    assert [sign_in(browser) for browser in hoard * 4] == [200] * 10 + [429] * 2
    assert sign_in(own, "a new one") == 302


def test_a_copy_of_the_database_signs_nobody_in(duty):
    sign_in(console := Client())
    thief = Client(headers={"Cookie": f"sessionid={Session.objects.get().pk}"})
    for path in ("/api/v1/units", "/events"):
        assert (console.get(path).status_code, thief.get(path).status_code) == (200, 401)


def test_guesses_from_one_ipv6_network_count_together(duty):
    assert guess([f"2001:db8::{n}" for n in range(6)])[-1] == 429


@pytest.mark.parametrize(("site", "last"), [("", 429), ("https://sirens.example.org", 200)])
def test_only_the_proxys_own_word_on_an_address_is_believed(duty, settings, site, last):
    def guess_as(addresses):
        clients = (Client(headers={"X-Forwarded-For": each}) for each in addresses)
        return [sign_in(client, "wrong") for client in clients][-1]

    settings.UVAHA_SITE_URL = site
    assert guess_as(f"10.0.0.{n}, 198.51.100.7" for n in range(6)) == 429
    assert guess_as(["198.51.100.8"]) == last


def test_a_session_cannot_guess_its_own_password_or_make_a_token_without_it(duty):
    sign_in(console := Client())
    wish = {"do": "token", "name": "mine", "right": "dispatch"}
    for password in ["wrong"] * 5 + [PASSWORD]:
        answer = console.post("/account", wish | {"present": password})
    assert "Too many wrong tries. Wait 15 min." in answer.text
    assert not duty.tokens.exists()
    assert post(console, "/activations", RAID).status_code == 201


@pytest.mark.parametrize(
    ("onward", "reached"),
    [("/sirens?q=1", "/sirens?q=1"), ("//example.org", "/start"), ("users", "/start")],
)
def test_signing_in_leads_only_to_our_own_pages(duty, onward, reached):
    form = {"username": "duty", "password": PASSWORD, "next": onward}
    assert Client().post("/sign-in", form).url == reached


@pytest.mark.parametrize(
    ("unix_s", "code"), [(59, "287082"), (1111111109, "081804"), (2000000000, "279037")]
)
def test_codes_are_those_of_rfc_6238(monkeypatch, unix_s, code):
    secret = base64.b32encode(b"12345678901234567890").decode()
    monkeypatch.setattr(timezone, "now", lambda: datetime.fromtimestamp(unix_s, UTC))
    assert codes.step_of(secret, code) == unix_s // 30


def test_with_codes_on_a_sign_in_needs_a_fresh_code(network, duty):
    _, secret, _ = turn_codes_on(network)
    now = code_at(secret, network.now)
    stale = code_at(secret, network.now - timedelta(seconds=90))
    assert [sign_in(), sign_in(code=stale), sign_in(password="wrong", code=now)] == [200] * 3
    assert [sign_in(code=f"{now[:3]} {now[3:]}"), sign_in(code=now)] == [302, 200]
    assert sign_in(code=code_at(secret, network.now + timedelta(seconds=30))) == 302
    assert [sign_in(code="000000"), sign_in(code="000001")] == [200, 429]


def test_a_lost_phone_is_got_round_by_a_spare_code_or_an_administrator(network, duty):
    browser, secret, spares = turn_codes_on(network)
    assert len(set(spares)) == 8
    assert [sign_in(code=spares[0].upper()), sign_in(code=spares[0])] == [302, 200]
    assert "Spare codes left: 7." in browser.get("/account").text
    assert spares[1].replace("-", "") not in str(vars(find_user("duty").authenticator))
    assert secret not in str(list(Entry.objects.values()))
    visitor("admin").post(f"/users/{duty.pk}", {"do": "codes-off"})
    assert sign_in() == 302


def test_a_reset_on_the_command_line_turns_codes_off(network, duty):
    turn_codes_on(network)
    assert sign_in(password=add_user("duty", "admin", actor="test", reset=True).password) == 302
