"""Every way into the site: who may use it, and whose it is.

A path's fields are filled in from `Furnished`, where all that belongs to a region is the north's.
"""

from typing import Any, NamedTuple

ADMIN = frozenset({"admin"})
DISPATCHERS, ENROLLERS, PLANNERS = (ADMIN | {r} for r in ("dispatcher", "technician", "planner"))
MAINTAINERS = DISPATCHERS | ENROLLERS
USERS = MAINTAINERS | PLANNERS | {"viewer"}
PUBLIC = USERS | {"stranger"}
NOBODY = frozenset()

# Whose it is, and so who has it among those that are limited to a region.
OWN = {"north", "south"}  # each gets their own part
NORTHS = {"north"}
SHARED = set()


class Door(NamedTuple):
    method: str
    path: str
    roles: frozenset
    regions: set
    body: Any = None


def get(roles, regions, paths):
    return [Door("GET", path, roles, regions) for path in paths.split()]


def press(roles, regions, path, buttons, which=""):
    bodies = ({"do": do, "which": which} for do in buttons.split())
    return [Door("POST", path, roles, regions, body) for body in bodies]


def call(roles, regions, request, body=None):
    method, path = request.split()
    return [Door(method, f"/api/v1{path}", roles, regions, body)]


def read(roles, regions, paths):
    return get(roles, regions, " ".join(f"/api/v1{path}" for path in paths.split()))


FILES = "report.pdf map.html plan.xlsx plan.kml plan.gpkg sirens.geojson level.tif margin.tif"
PAGES = [
    *get(PUBLIC, OWN, "/healthz /words/uk.js /sign-in /setup /static/pages/frame.js"),
    *press(PUBLIC, OWN, "/language", "any"),
    *press(PUBLIC, OWN, "/setup", "first"),
    *press(PUBLIC, OWN, "/sign-out", "any"),
    *get(USERS, OWN, "/ /start /status /events /account /account/codes /backdrops/{backdrop}"),
    *get(USERS, OWN, "/scenarios /messages /recordings /sites /schedules /logbook /instructions"),
    *get(USERS, OWN, "/alerts /alerts?all /sources /rules /geocodes /calculators"),
    *get(USERS, OWN, "/repairs /sirens /gateways /regions"),
    *get(USERS, NORTHS, "/sirens/{unit} /sites/{site} /logbook/{entry}"),
    *press(USERS, OWN, "/account", "password codes-off token revoke"),
    *press(USERS, OWN, "/account/codes", "codes-on"),
    *get(ADMIN, SHARED, "/users /users/{user} /gateways/{gateway} /sources/rivers"),
    *press(ADMIN, SHARED, "/users", "add"),
    *press(ADMIN, SHARED, "/users/{user}", "change reset codes-off token revoke"),
    *press(ADMIN, SHARED, "/gateways", "add"),
    *press(ADMIN, SHARED, "/gateways/{gateway}", "settings replace remove"),
    *press(ADMIN, SHARED, "/sources?new=cap", "source"),
    *press(ADMIN, SHARED, "/sources/rivers", "source renew remove"),
    *press(ADMIN, SHARED, "/regions", "import appoint release"),
    *press(ADMIN, SHARED, "/sirens", "import"),
    *press(ADMIN, SHARED, "/sites", "site"),
    *press(ADMIN, SHARED, "/sites/{site}", "settings link remove"),
    *get(DISPATCHERS, SHARED, "/scenarios/flood /rules/flood"),
    *press(DISPATCHERS, SHARED, "/scenarios", "scenario"),
    *press(DISPATCHERS, SHARED, "/scenarios/flood", "scenario remove"),
    *press(DISPATCHERS, SHARED, "/messages", "speak upload remove", "lunch"),
    *press(DISPATCHERS, SHARED, "/recordings", "recording remove", "talk"),
    *press(DISPATCHERS, SHARED, "/alerts", "close", "{incident}"),
    *press(DISPATCHERS, SHARED, "/rules", "pause resume", "flood"),
    *press(DISPATCHERS, SHARED, "/rules/flood", "rule remove"),
    *press(DISPATCHERS, SHARED, "/geocodes", "geocode remove leave"),
    *press(DISPATCHERS, OWN, "/schedules", "schedule remove", "noon"),
    *press(MAINTAINERS, OWN, "/logbook", "note"),
    *press(MAINTAINERS, NORTHS, "/logbook/{entry}", "note remedy countersign"),
    *press(MAINTAINERS, NORTHS, "/sirens/{unit}", "test inspection installed"),
    *press(ENROLLERS, NORTHS, "/sirens/{unit}", "file secret retire"),
    *get(PLANNERS, OWN, "/studies /rooms"),
    *press(PLANNERS, OWN, "/studies", "study"),
    *press(PLANNERS, OWN, "/rooms", "open propose"),
    *get(PLANNERS, SHARED, "/studies/{study} /studies/{study}/overview /studies/{study}/area"),
    *get(PLANNERS, SHARED, "/studies/{study}/criteria /studies/{study}/models"),
    *get(PLANNERS, SHARED, "/studies/{study}/plans /studies/{study}/compare?a={plan}&b={plan}"),
    *get(PLANNERS, SHARED, "/plans/{plan} /plans/{plan}/commission /plans/{plan}/sirens"),
    *get(PLANNERS, SHARED, " ".join(f"/plans/{{plan}}/files/{name}" for name in FILES.split())),
    *press(PLANNERS, SHARED, "/studies/{study}", "files use delete download cancel"),
    *press(PLANNERS, SHARED, "/studies/{study}/area", "draw region"),
    *press(PLANNERS, SHARED, "/studies/{study}/criteria", "criteria"),
    *press(PLANNERS, SHARED, "/studies/{study}/plans", "by-hand"),
    *press(PLANNERS, SHARED, "/plans/{plan}", "rename"),
    *press(PLANNERS, SHARED, "/plans/{plan}/edit", "any"),
    *press(PLANNERS, SHARED, "/plans/{plan}/commission", "commission"),
    *press(PLANNERS, SHARED, "/plans/{plan}", "copy optimise"),
]

NORTH = {"regions": ["north"]}
RAID = {"signal": "air-raid", "mode": "live"}
ROUND_MILL = {"circle": {"lat": 50.15, "lon": 30.02, "radius_m": 100}}
DAILY = {"mode": "silent", "when": "daily at 9:00", "zone": "UTC"}
UPLOAD = "a file"
API = [
    *read(PUBLIC, OWN, "/docs /openapi.json /system-fault"),
    *read(NOBODY, OWN, "/"),
    *call(NOBODY, OWN, "POST /sources/rivers/push"),  # it takes the source's own token
    *read(USERS, OWN, "/activations /scenarios /units /regions /gateways /faults /alarms /metrics"),
    *read(USERS, OWN, "/sources /proposals /cap /sites /recordings /recordings/talk/audio /player"),
    *read(USERS, OWN, "/people /people/regions /people/repairs /people/blackout /people/patrols"),
    *read(USERS, OWN, "/schedules /inspections /inspections/due?days=365 /installed /responsible"),
    *read(USERS, OWN, "/pass-rates?mode=silent&by=unit /pass-rates?mode=silent&by=region"),
    *read(USERS, OWN, "/logbook /logbook/export /logbook/export?format=pdf /logbook/unsigned"),
    *read(USERS, OWN, "/signals /signals/test/audio?seconds=0.1 /messages /messages/lunch/audio"),
    *read(USERS, OWN, "/activations/{wide} /activations/{wide}/deliveries"),
    *read(USERS, OWN, "/activations/{wide}/report /activations/{wide}/report?format=text"),
    *read(USERS, NORTHS, "/activations/{alert} /activations/{alert}/deliveries /cap/{number}"),
    *read(USERS, NORTHS, "/activations/{alert}/report /activations/{alert}/report?format=pdf"),
    *read(USERS, NORTHS, "/health?unit=Mill /health/history?unit=Mill /logbook?unit=Mill"),
    *read(USERS, NORTHS, "/inspections?unit=Mill /installed?unit=Mill /people?region=north"),
    *call(USERS, NORTHS, "POST /activations/preview", RAID | NORTH),
    *call(USERS, NORTHS, "POST /activations/preview", RAID | ROUND_MILL),
    *call(DISPATCHERS, NORTHS, "POST /activations", RAID | NORTH),
    *call(DISPATCHERS, NORTHS, "POST /activations", RAID | ROUND_MILL),
    *call(DISPATCHERS, NORTHS, "POST /activations", RAID | {"units": ["Mill"]}),
    *call(DISPATCHERS, NORTHS, "POST /activations/{alert}/stop"),
    *call(DISPATCHERS, NORTHS, "POST /activations/{alert}/correct"),
    *call(DISPATCHERS, NORTHS, "POST /activations/{pending}/approve"),
    *call(DISPATCHERS, NORTHS, "POST /proposals/{proposal}/sound"),
    *call(DISPATCHERS, NORTHS, "POST /proposals/{proposal}/dismiss"),
    *call(DISPATCHERS, NORTHS, "POST /sites/works/actions", {"action": "confirm"}),
    *call(DISPATCHERS, NORTHS, "POST /simulator/detectors/smoke"),
    *call(DISPATCHERS, NORTHS, "POST /microphone", NORTH),
    *call(DISPATCHERS, OWN, "POST /microphone/check", {"works": True}),
    *call(NOBODY, OWN, "POST /microphone/{keyed}/sound?offset=0"),  # but whoever keyed it
    *call(NOBODY, OWN, "POST /microphone/{keyed}/release"),
    *call(DISPATCHERS, NORTHS, "POST /player/play", NORTH | {"recording": "talk"}),
    *call(DISPATCHERS, OWN, "POST /player/cut-off"),
    *call(DISPATCHERS, OWN, "POST /player/release"),
    *call(DISPATCHERS, NORTHS, "PUT /schedules/morning", DAILY | NORTH),
    *call(DISPATCHERS, NORTHS, "DELETE /schedules/noon"),
    *call(DISPATCHERS, SHARED, "POST /messages", {"name": "new", "texts": {}}),
    *call(DISPATCHERS, SHARED, "POST /messages/new/audio", UPLOAD),
    *call(DISPATCHERS, SHARED, "DELETE /messages/lunch"),
    *call(DISPATCHERS, SHARED, "POST /recordings/new/audio", UPLOAD),
    *call(DISPATCHERS, SHARED, "DELETE /recordings/talk"),
    *call(MAINTAINERS, OWN, "POST /alarms/accept", {"ids": []}),
    *call(MAINTAINERS, NORTHS, "POST /alarms/{alarm}/shelve", {"reason": "Known", "hours": 1}),
    *call(MAINTAINERS, NORTHS, "POST /simulator/troubles", NORTH | {"troubles": ["mains"]}),
    *call(MAINTAINERS, NORTHS, "POST /logbook/notes", {"text": "Seen", "unit": "Mill"}),
    *call(MAINTAINERS, NORTHS, "POST /logbook/{entry}/remedy", {"text": "Mended"}),
    *call(MAINTAINERS, NORTHS, "POST /logbook/{entry}/countersign"),
    *call(MAINTAINERS, NORTHS, "POST /installed", {"unit": "Mill", "notes": "New mast"}),
    *call(
        MAINTAINERS,
        NORTHS,
        "POST /inspections",
        {"unit": "Mill", "date": "2025-01-01", "result": "pass"},
    ),
]
