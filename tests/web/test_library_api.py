import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from control.library import store
from control.logbook.models import Entry
from tests.support.sound import Recording, lengths_s, saved, sine
from web.accounts.users import add_user

pytestmark = pytest.mark.usefixtures("keys")


def client_for(role, regions=()):
    token = add_user(role, role, regions=regions, actor="test").token
    return Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {token}"})


def upload(client, data=None):
    file = SimpleUploadedFile("flood.wav", saved(sine(8.5)) if data is None else data)
    return client.post("/api/v1/messages/flood/audio", {"file": file, "text": "Повінь"})


def speak(client, **texts):
    body = {"name": "flood", "texts": texts}
    return client.post("/api/v1/messages", body, content_type="application/json")


def test_a_viewer_lists_and_hears_signals():
    viewer = client_for("viewer")
    page = viewer.get("/api/v1/signals?limit=2&offset=1").json()
    assert [item["name"] for item in page["items"]] == ["air-raid", "evacuate"]
    assert page["count"] == len(store.usable())
    heard = viewer.get("/api/v1/signals/all-clear/audio?seconds=2")
    sound = Recording.of(heard.content)
    assert (heard["Content-Type"], sound.seconds, sound.pitch_hz) == ("audio/wav", 2, 450)


def test_an_upload_is_listed_heard_and_removed():
    dispatcher, viewer = client_for("dispatcher"), client_for("viewer")
    made = upload(dispatcher)
    assert (made.status_code, made.json()["text"]) == (201, "Повінь")
    assert viewer.get("/api/v1/messages").json() == {"items": [made.json()], "count": 1}
    for path in ("messages/flood/audio", "signals/air-raid/audio?message=flood&seconds=16"):
        spoken = Recording.of(viewer.get(f"/api/v1/{path}").content).whistle_spans_s()
        assert lengths_s(spoken) == pytest.approx([8.5], abs=0.05)
    assert viewer.get("/api/v1/signals/evacuate/audio?message=flood").status_code == 422
    assert [dispatcher.delete("/api/v1/messages/flood").status_code for _ in "12"] == [204, 404]
    assert Entry.objects.get(kind="message-removed").actor == "dispatcher"


def test_a_typed_message_says_which_voices_spoke_it():
    made = speak(client_for("admin"), uk="Повінь", en="Flood")
    assert made.status_code == 201
    assert made.json()["voices"] == {"uk": "eSpeak NG", "en": "eSpeak NG"}
    assert "hard to understand" in made.json()["warnings"][0]


@pytest.mark.parametrize(
    ("role", "regions"),
    [("viewer", []), ("planner", []), ("technician", []), ("dispatcher", ["north"])],
)
def test_only_those_who_dispatch_everywhere_change_messages(network, role, regions):
    kept = upload(client_for("admin"), saved(sine(1))).json()
    client = client_for(role, regions)
    answers = upload(client), speak(client, en="Flood"), client.delete("/api/v1/messages/flood")
    assert [answer.status_code for answer in answers] == [403] * 3
    assert client.get("/api/v1/messages").json()["items"] == [kept]


def test_nothing_is_shown_without_a_token():
    paths = "signals", "signals/test/audio", "messages", "messages/flood/audio"
    assert [Client().get(f"/api/v1/{path}").status_code for path in paths] == [401] * 4


def test_bad_requests_are_refused_with_the_cause():
    admin = client_for("admin")
    refused = upload(admin, b"text")
    assert refused.status_code == 422 and "flood.wav: it is not" in refused.json()["detail"]
    assert speak(admin, de="Flut").status_code == 422
    expected = {
        "signals/none/audio": 404,
        "signals/test/audio?message=none": 404,
        "messages/none/audio": 404,
        "signals/test/audio?seconds=181": 422,
        "signals/test/audio?seconds=nan": 422,
    }
    assert {path: admin.get(f"/api/v1/{path}").status_code for path in expected} == expected
