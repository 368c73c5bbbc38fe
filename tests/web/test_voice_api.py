"""The voice alarm's routes and pages, and who may use them."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from control.fleet.models import Unit
from control.voice.models import Site
from tests.support.api import post, visitor
from tests.support.hall import mu_law, murmur
from tests.support.sound import saved, sine

AREA = {"regions": ["hall"]}
COMMANDS = {
    "/sites/plant/actions": {"action": "confirm", "zones": ["hall"]},
    "/microphone": AREA,
    "/player/play": AREA | {"recording": "notice"},
    "/activations": AREA | {"mode": "routine", "message": "lunch"},
}


def upload(client, path="/api/v1/recordings/notice/audio", **fields):
    return client.post(
        path, {"file": SimpleUploadedFile("n.wav", saved(murmur(1), 48_000)), **fields}
    )


def test_only_a_dispatcher_of_the_zone_makes_it_sound(plant):
    chief, warden = visitor("dispatcher"), visitor("dispatcher", "store")
    assert [upload(each).status_code for each in (warden, chief)] == [403, 201]
    for client in (visitor("technician"), visitor("viewer"), warden):
        assert {post(client, *command).status_code for command in COMMANDS.items()} == {403}
    planner = visitor("planner")
    for path in ("/player/cut-off", "/player/release", "/simulator/detectors/hall-smoke"):
        assert post(planner, path).status_code == 403
    assert post(chief, "/simulator/detectors/hall-smoke").status_code == 404  # its units are real
    assert plant.listen(2) == {}
    Unit.objects.update(simulated=True)
    assert post(warden, "/simulator/detectors/hall-smoke").status_code == 404
    assert post(warden, "/simulator/detectors/store-smoke").status_code == 200
    assert plant.listen(5) == {"Store": "chime checking"}
    (site,) = warden.get("/api/v1/sites").json()["items"]
    assert [(z["code"], z["tripped"]) for z in site["zones"]] == [("store", ["store-smoke"])]


def test_a_program_speaks_through_the_api_and_is_told_when_it_is_cut(plant):
    def send(offset):
        url = f"/api/v1/microphone/{keyed['id']}/sound?offset={offset}"
        return client.post(url, mu_law(sine(0.7, 1000, 16_000)), content_type="audio/basic")

    client = visitor("dispatcher")
    keyed = post(client, "/microphone", AREA | {"routine": True}).json()
    assert send(0).status_code == 204 and plant.listen(0.5) == {"Hall": "voice"}
    assert post(client, "/sites/plant/actions", {"action": "all-zones"}).json()["alarmed"]
    refusal = send(11_200)
    assert refusal.status_code == 409 and "An emergency has cut it" in refusal.json()["detail"]
    assert post(client, f"/microphone/{keyed['id']}/release").status_code == 200
    report = client.get(f"/api/v1/activations/{keyed['id']}/report?format=json")
    assert report.status_code == 200


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/sites/nowhere/actions", {"action": "reset"}, 404),
        ("/sites/plant/actions", {"action": "timer"}, 422),
        ("/sites/plant/actions", {"action": "confirm", "zones": ["town"]}, 422),
        ("/sites/plant/actions", {"action": "false-alarm"}, 409),
        ("/microphone", {}, 422),
        (f"/microphone/{10**30}/release", {}, 404),
        ("/player/play", AREA | {"recording": "none"}, 404),
        ("/activations", AREA | {"mode": "routine"}, 422),
        ("/activations", AREA | {"mode": "routine", "signal": "air-raid", "message": "lunch"}, 422),
        ("/activations", AREA | {"mode": "live", "signal": "microphone"}, 422),
    ],
)
def test_a_bad_request_sounds_nothing(plant, path, body, status):
    assert post(visitor("dispatcher"), path, body).status_code == status
    assert plant.listen(0.5) == {}


def test_an_administrator_sets_a_site_up_in_the_pages(plant):
    admin, page = visitor("admin"), f"/sites/{Site.objects.get().pk}"
    assert visitor("dispatcher").post(page, {"do": "remove"}).status_code == 403
    assert admin.post(page, {"do": "remove"}).url == "/sites"
    assert admin.post("/sites", {"do": "site", "region": "plant"}).url == page
    admin.post(page, {"do": "settings", "confirm_s": 200, "direct": "on", "confirmed": "lunch"})
    admin.post(page, {"do": "link", "zone": "hall", "linked": ["store"]})
    assert upload(admin, "/recordings", do="recording", name="notice").status_code == 302
    assert b"notice" in admin.get("/recordings").content
    plant.trip("hall-button")
    assert plant.listen(5) == {"Hall": "chime lunch", "Store": "chime lunch"}
    shown = visitor("viewer", "store").get(page).content.decode()
    assert "Confirmed alarm" in shown and "store-smoke" in shown and "Hall" not in shown
    assert all(admin.get(path).status_code == 200 for path in ("/sites", "/logbook", "/schedules"))
