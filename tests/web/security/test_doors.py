"""Every route, stream and download, with every role, in and out of its region."""

import io
import re
from itertools import product
from pathlib import Path

from asgiref.sync import async_to_sync
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import Resolver404, get_resolver, resolve

from tests.support import doors
from tests.support.api import visitor
from tests.support.furnished import NORTHS_SECRETS
from tests.support.pdf import text_of
from web.accounts.tokens import add_token
from web.accounts.users import find_user
from web.api.routes import api

DOORS = doors.PAGES + doors.API
CSRF = "c" * 32
WRITE = re.compile(r'(INSERT INTO|UPDATE|DELETE FROM) (?!"django_session")')
# The role whose part of the API each right opens.
RIGHTS = {"read": "viewer", "maintain": "technician", "dispatch": "dispatcher"}


def knock(client, door, numbers, csrf=CSRF):
    """Its answer, that answer's text, and whether anything was stored. All is then undone."""
    path, body, options = door.path.format(**numbers), door.body, {}
    if body == doors.UPLOAD:
        body = {"file": io.BytesIO(b"not sound")}
    elif path.startswith("/api/"):
        options = {"content_type": "application/json"}
    elif body:
        body = body | {"which": body["which"].format(**numbers)}
    cookies = {name: morsel.value for name, morsel in client.cookies.items()} | {"csrftoken": CSRF}
    client.cookies.load(cookies)
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        ask = getattr(client, door.method.lower())
        answer = ask(path, body, headers={"X-CSRFToken": csrf}, **options)
        text = read(answer)
        stored = any(WRITE.match(query["sql"]) for query in queries)
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.load(cookies)
    return answer, text, stored


def read(answer):
    async def first_round():
        events = []
        async for event in answer.streaming_content:
            events.append(event.decode())
            if events[-1].startswith("event: gateways"):
                break
        return "".join(events)

    if answer.streaming:
        return async_to_sync(first_round)() if answer["Content-Type"].endswith("stream") else ""
    is_pdf = answer.content.startswith(b"%PDF")
    return text_of(answer.content) if is_pdf else answer.content.decode(errors="replace")


def is_refusal(answer):
    to_sign_in = answer.get("Location", "").startswith("/sign-in?next=")
    not_theirs = answer.status_code == 409 and "for your sirens" in answer.text
    return answer.status_code in (401, 403, 404) or to_sign_in or not_theirs


def walk(client, role, region, numbers, these=DOORS):
    """What went wrong, and the north's secrets that were seen."""
    wrong, seen = [], set()
    for door in these:
        answer, text, stored = knock(client, door, numbers)
        may = role in door.roles and (region is None or region in door.regions)
        # A refusal may repeat what was asked.
        asked = f"{door.path.format(**numbers)} {door.body}"
        shown = {secret for secret in NORTHS_SECRETS if secret in text and secret not in asked}
        seen |= shown
        if may == is_refusal(answer) or answer.status_code == 500:
            wrong.append((door.method, door.path, door.body, answer.status_code))
        elif stored and (not may or door.method == "GET"):
            wrong.append((door.path, door.body, "stored something"))
        elif shown and (role == "stranger" or region == "south" or not may):
            wrong.append((door.path, "showed", shown))
        assert "script-src 'self';" in answer["Content-Security-Policy"], door.path
    return wrong, seen


def test_every_role_has_its_own_doors_and_no_others_in_and_out_of_its_region(numbers):
    assert walk(Client(enforce_csrf_checks=True), "stranger", None, numbers) == ([], set())
    for role, region in product(sorted(doors.USERS), [None, "north", "south"]):
        client = visitor(role, *filter(None, [region]), enforce_csrf_checks=True)
        wrong, seen = walk(client, role, region, numbers)
        assert wrong == [], (role, region)
        # So the search for them would have found them.
        assert seen == (set() if region == "south" else set(NORTHS_SECRETS)), (role, region)


def test_an_administrators_token_opens_only_what_its_right_and_regions_do(numbers):
    visitor("admin")
    for (right, role), regions in product(RIGHTS.items(), [[], ["north"], ["south"]]):
        token = add_token(find_user("admin"), "walk", right=right, regions=regions, actor="test")
        client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {token}"})
        wrong, _ = walk(client, role, next(iter(regions), None), numbers, doors.API)
        assert wrong == [], (right, regions)
    assert walk(client, "stranger", None, numbers, doors.PAGES) == ([], set())


def test_no_other_site_can_press_anything_for_an_administrator(numbers):
    client = visitor("admin", enforce_csrf_checks=True)
    for door in (door for door in DOORS if door.method != "GET"):
        answer, _, stored = knock(client, door, numbers, csrf="x" * 32)
        assert answer.status_code in (401, 403) and not stored, door


def routes(patterns, above=""):
    for each in patterns:
        route = above + str(each.pattern).removeprefix("^" if above else "")
        yield from routes(each.url_patterns, route) if hasattr(each, "url_patterns") else [route]


def route_of(path):
    try:
        return resolve(path.partition("?")[0].format_map(Ones(backdrop="0" * 16))).route
    except Resolver404:
        return None


class Ones(dict):
    def __missing__(self, key):
        return 1


def test_the_walk_leaves_out_no_route_method_or_button():
    assert set(routes(get_resolver().url_patterns)) <= {route_of(door.path) for door in DOORS}
    walked = {(door.method, route_of(door.path)) for door in DOORS}
    for path, methods in api.get_openapi_schema()["paths"].items():
        assert {(method.upper(), route_of(path)) for method in methods} <= walked
    source = "".join(p.read_text("utf-8") for p in Path(__file__).parents[3].glob("web/**/*.py"))
    buttons = re.findall(r'(?:button\(request, | do(?:, submit.*?)? = |"do"\) == )"(.+?)"', source)
    pressed = {door.body["do"] for door in doors.PAGES if door.body}
    assert len(buttons) > 60 and set(buttons) - pressed == {"filter"}  # which is a GET
