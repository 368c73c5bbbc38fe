"""A real server, set up as it is behind a TLS proxy."""

import http.client
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from tests.support import county
from tests.support.processes import Installation
from tests.support.waiting import free_ports, wait_until

NAME = "sirens.example.org"
SITE = f"https://{NAME}"
PROXIED = {"Host": NAME, "X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.1"}
MAIL_PASSWORD, FEED_TOKEN, WRONG = "mail-secret-7", "feed-secret-7", "wrong-secret-7"
MB = bytes(1_000_000)


@pytest.fixture(scope="module")
def uvaha(tmp_path_factory):
    """Its mail server and its feed are ports that nobody listens on."""
    mail, feed = free_ports(2)
    settings = {
        "UVAHA_SITE_URL": SITE,
        "UVAHA_SMTP_URL": f"smtps://uvaha:{MAIL_PASSWORD}@127.0.0.1:{mail}",
        "UVAHA_MAIL_FROM": f"uvaha@{NAME}",
    }
    with Installation(tmp_path_factory.mktemp("site"), **settings) as uvaha:
        uvaha.home.chmod(0o755)  # so that each file has to guard itself
        county.install(uvaha, "--simulated")
        token = county.write(uvaha.directory, "token", FEED_TOKEN)
        polled = "--url", f"http://127.0.0.1:{feed}/", "--token-file", token
        uvaha.run("feed", "set", "raids", "--kind", "alerts-in-ua", *polled)
        uvaha.run("recipient", "add", "chief", f"chief@{NAME}")
        with (uvaha.directory / "log").open("a") as uvaha.log:
            uvaha.serve()
            uvaha.simulate()
            uvaha.wait_until_online()
            yield uvaha


@pytest.fixture
def site(uvaha):
    with httpx.Client(base_url=uvaha.url, headers=PROXIED, trust_env=False, timeout=30) as client:
        yield client


def sign_in(site, name, password, origin=SITE):
    """Secure cookies are not sent back over this bare connection, so they are copied."""
    token = site.get("/sign-in").cookies["csrftoken"]
    form = {"username": name, "password": password, "csrfmiddlewaretoken": token}
    return site.post(
        "/sign-in", data=form, headers={"Cookie": f"csrftoken={token}", "Origin": origin}
    )


def test_djangos_deployment_check_is_clean(uvaha):
    manage = Path(__file__).parents[3] / "manage.py"
    command = [sys.executable, manage, "check", "--deploy", "--fail-level", "DEBUG"]
    said = subprocess.check_output(command, env=uvaha.environment, text=True)
    assert said.strip() == "System check identified no issues (0 silenced)."


def test_cookies_stay_on_tls_and_a_page_without_it_is_sent_there(uvaha, site):
    user = uvaha.dispatcher["name"], uvaha.dispatcher["password"]
    assert sign_in(site, *user, origin="https://example.org").status_code == 403
    answer = sign_in(site, *user)
    cookies = answer.headers.get_list("set-cookie")
    assert len(cookies) == 3 and all("; Secure" in c and "; HttpOnly" in c for c in cookies)
    assert answer.headers["Strict-Transport-Security"].startswith("max-age=31536000")
    assert "unsafe" not in answer.headers["Content-Security-Policy"]
    bare = {"X-Forwarded-Proto": "http"}
    assert site.get("/sirens", headers=bare).headers["Location"] == f"{SITE}/sirens"
    assert site.post("/api/v1/activations", headers=bare).status_code == 401
    assert site.get("/sign-in", headers={"Host": "example.org"}).status_code == 400


@pytest.mark.parametrize(("known", "stated_mb"), [(False, 11), (False, None), (True, 1001)])
def test_a_huge_request_is_refused_before_it_is_all_sent(uvaha, known, stated_mb):
    with closing(http.client.HTTPConnection("127.0.0.1", uvaha.port, timeout=30)) as connection:
        connection.putrequest("POST", "/api/v1/messages/big/audio")
        connection.putheader(
            "Authorization", f"Bearer {uvaha.dispatcher['token'] if known else WRONG}"
        )
        if stated_mb:
            connection.putheader("Content-Length", str(stated_mb * len(MB)))
            connection.endheaders()
        else:
            connection.putheader("Transfer-Encoding", "chunked")
            connection.endheaders(b"%x\r\n" % (99 * len(MB)) + MB * 10 + b"!")
        assert connection.getresponse().status == 413


def test_a_user_may_send_more_than_a_stranger(uvaha, site):
    session = sign_in(site, "dispatcher", uvaha.dispatcher["password"]).cookies["sessionid"]
    bearer = {"Authorization": f"Bearer {uvaha.dispatcher['token']}"}
    files, path = {"file": MB * 11}, "/api/v1/messages/big/audio"
    assert site.post(path, files=files, headers=bearer).status_code == 422
    assert (
        site.post(path, files=files, headers={"Cookie": f"sessionid={session}"}).status_code == 403
    )


def test_secrets_are_in_private_files_and_in_no_log(uvaha, site):
    made = uvaha.json("token", "add", "dispatcher", "--name", "display")["token"]
    session = sign_in(site, "dispatcher", uvaha.dispatcher["password"]).cookies["sessionid"]
    for name in ("dispatcher", WRONG):
        sign_in(site, name, WRONG)
    for path in ("/api/v1/activations", "/api/v1/sources/raids/push"):
        site.post(f"{path}?token={WRONG}", headers={"Authorization": f"Bearer {WRONG}"})
    uvaha.api("POST", "/activations", {"regions": ["north"], "signal": "air-raid", "mode": "live"})
    wait_until(uvaha.horns.sounding)
    wait_until(lambda: uvaha.api("GET", "/sources")["items"][0]["cause"])
    wait_until(lambda: uvaha.sql("SELECT 1 FROM notify_recipient WHERE failing_since IS NOT NULL"))

    unhashed = {uvaha.dispatcher["password"], uvaha.dispatcher["token"], made, WRONG, MAIL_PASSWORD}
    unhashed.add(session)
    kept = {FEED_TOKEN, (uvaha.home / "site-secret").read_text()}
    kept |= {*re.findall(r'"([0-9a-f]{40,})"', (uvaha.home / "keys.json").read_text())}
    kept |= {*re.findall(r'(?:unit_key|password) = "(.+)"', uvaha.unit_file("Mill").read_text())}
    assert len(kept) >= 5
    uvaha.run("logbook", "export", "logbook.csv")
    said = [(uvaha.directory / name).read_text() for name in ("log", "logbook.csv")]
    said += [path.read_text() for path in uvaha.home.rglob("*.log")]
    said += [uvaha.run("doctor", expect=1).stdout, uvaha.run("token", "list").stdout]
    assert [secret for secret in unhashed | kept if secret in "".join(said)] == []
    for path in filter(Path.is_file, uvaha.home.rglob("*")):
        held = {secret for secret in unhashed | kept if secret.encode() in path.read_bytes()}
        assert not held & unhashed and not (held and path.stat().st_mode & 0o077), path


def test_a_token_from_the_command_line_is_limited_listed_and_revoked(uvaha, site):
    limits = "--name", "north's gauge", "--right", "dispatch", "--region", "north", "--days", 30
    token = uvaha.json("token", "add", "dispatcher", *limits)["token"]
    site.headers["Authorization"] = f"Bearer {token}"
    assert site.get("/api/v1/units").json()["count"] == 2
    listed = uvaha.json("token", "list")[-1]
    assert (listed["right"], listed["regions"]) == ("dispatch", ["north"])
    uvaha.run("token", "revoke", listed["id"])
    assert site.get("/api/v1/units").status_code == 401


def test_a_databases_password_is_in_no_error(tmp_path):
    (port,) = free_ports(1)
    for url in (f"postgresql://u:{WRONG}@127.0.0.1:{port}/d", f"postgresql://u:{WRONG}#@/d"):
        with Installation(tmp_path, UVAHA_DATABASE_URL=url) as uvaha:
            said = uvaha.run("serve", expect=2).stderr + uvaha.run("doctor", expect=1).stdout
        assert "atabase" in said and WRONG not in said
