"""The log book's entries in the reader's words. What is stored, and exported, stays as written."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from control.fleet.models import Region
from control.health.kinds import FaultKind
from control.library import store
from control.logbook.models import Entry
from control.logbook.reading import printable
from control.voice.models import Ending
from web.accounts.roles import ROLES
from web.console.words import STAGES
from web.outside.words import ACTIONS
from web.pages.sentences import sentence
from web.pages.tags import day, moment
from web.pages.words import later, number, t

MOST_ITEMS = 12
GROUPS: dict[str, tuple[Any, dict[str, Any]]] = {
    "activations": (
        later("Activations"),
        {
            "activated": later("Signal ordered"),
            "stopped": later("Signal stopped"),
            "cancelled": later("Cancelled before it sounded"),
            "lapsed": later("Lapsed before it sounded"),
            "approval-asked": later("Approval asked for"),
            "approved": later("Approved"),
            "approval-overridden": later("Approval overridden"),
            "approval-timed-out": later("Released by the timer"),
            "emergency-sound": later("Sounded by the emergency command"),
            "emergency-stop": later("Stopped by the emergency command"),
            "sounded-locally": later("Sounded by its own button"),
            "stage-changed": later("Zone's stage changed"),
            "channel-closed": later("Microphone or player off"),
            "player-cut-off": later("Player cut off"),
            "player-released": later("Player's emergency stop released"),
        },
    ),
    "feeds": (
        later("Alerts from outside"),
        {"decided": later("Decision on an alert"), "proposed": later("Proposed to the dispatcher")},
    ),
    "faults": (
        later("Faults"),
        {
            "fault-raised": later("Fault"),
            "fault-spread": later("Fault has spread"),
            "fault-accepted": later("Fault accepted"),
            "fault-shelved": later("Fault shelved"),
            "fault-unshelved": later("Shelving has ended"),
            "fault-cleared": later("Fault cleared"),
            "remedy": later("Remedy"),
            "countersigned": later("Countersigned"),
            "process-restarted": later("Process restarted"),
            "trouble-simulated": later("Trouble simulated"),
            "notices-dropped": later("Notices dropped"),
            "logbook-restored": later("Log book restored"),
        },
    ),
    "upkeep": (
        later("Tests and inspections"),
        {
            "test-started": later("Scheduled test started"),
            "test-finished": later("Scheduled test finished"),
            "test-skipped": later("Scheduled test skipped"),
            "test-missed": later("Scheduled test missed"),
            "announcement-skipped": later("Scheduled announcement skipped"),
            "announcement-missed": later("Scheduled announcement missed"),
            "inspected": later("Inspected"),
            "inspection-withdrawn": later("Inspection withdrawn"),
            "installed-recorded": later("Installation recorded"),
        },
    ),
    "notes": (later("Notes"), {"note": later("Note")}),
    "changes": (
        later("Changes to the system"),
        {
            "approval-rule-set": later("Approval rule changed"),
            "fleet-imported": later("Sirens imported"),
            "regions-imported": later("Regions imported"),
            "plan-commissioned": later("Plan commissioned"),
            "people-counted": later("People counted"),
            "gateway-set": later("Gateway changed"),
            "gateway-replaced": later("Gateway replaced"),
            "gateway-removed": later("Gateway removed"),
            "backed-up": later("Backup made"),
            "key-rotated": later("Signing key changed"),
            "keys-retired": later("Old keys retired"),
            "unit-revoked": later("Siren's access revoked"),
            "unit-retired": later("Siren retired"),
            "unit-renewed": later("Siren's secrets renewed"),
            "unit-file-taken": later("Enrolment file taken"),
            "message-added": later("Message added"),
            "message-replaced": later("Message replaced"),
            "message-removed": later("Message removed"),
            "recording-added": later("Recording added"),
            "recording-removed": later("Recording removed"),
            "player-level-set": later("Player's level changed"),
            "site-set": later("Site saved"),
            "site-removed": later("Site removed"),
            "signal-imported": later("Signal imported"),
            "signal-removed": later("Signal removed"),
            "voice-added": later("Voice added"),
            "voice-removed": later("Voice removed"),
            "scenario-set": later("Scenario saved"),
            "scenario-removed": later("Scenario removed"),
            "source-set": later("Source saved"),
            "source-token-renewed": later("Source's secret renewed"),
            "source-removed": later("Source removed"),
            "rule-set": later("Rule saved"),
            "rule-paused": later("Rule paused"),
            "rule-resumed": later("Rule resumed"),
            "rule-removed": later("Rule removed"),
            "geocode-set": later("Area code saved"),
            "geocode-removed": later("Area code removed"),
            "geocodes-left": later("Area codes marked as lying elsewhere"),
            "schedule-set": later("Schedule saved"),
            "schedule-removed": later("Schedule removed"),
            "responsible-set": later("Responsible person named"),
            "responsible-removed": later("Responsible person released"),
            "recipient-added": later("Recipient added"),
            "recipient-removed": later("Recipient removed"),
            "recipient-gone": later("Recipient gone"),
            "recipient-tested": later("Recipient tested"),
            "user-added": later("User added"),
            "user-changed": later("User changed"),
            "user-reset": later("User's secrets replaced"),
            "password-changed": later("Password changed"),
            "codes-turned-on": later("Sign-in codes turned on"),
            "codes-turned-off": later("Sign-in codes turned off"),
            "spare-code-used": later("Spare code used"),
            "sign-in-throttled": later("Too many wrong passwords"),
            "token-added": later("API token made"),
            "token-revoked": later("API token revoked"),
        },
    ),
}
KINDS = {kind: title for _, kinds in GROUPS.values() for kind, title in kinds.items()}
MODES = {
    "silent": later("Silent test"),
    "test": later("Audible test"),
    "live": later("LIVE"),
    "routine": later("Routine"),
}
ACTORS = {
    "system": later("the system"),
    "timer": later("the timer"),
    "test schedule": later("the schedule"),
}
# The details that a list shows, in this order. An entry's own page has them all.
DETAILS = {
    "activation": later("No. {value}"),
    "alert": later("alert: {value}"),
    "place": later("place: {value}"),
    "source": later("source: {value}"),
    "rule": later("rule: {value}"),
    "geocode": later("code: {value}"),
    "regions": later("regions: {value}"),
    "region": later("region: {value}"),
    "units": later("sirens: {value}"),
    "message": later("message: {value}"),
    "recording": later("recording: {value}"),
    "level_db": later("{value} dB"),
    "scenario": later("scenario: {value}"),
    "seconds": later("{value} s"),
    "schedule": later("schedule: {value}"),
    "tested": later("tested: {value}"),
    "passed": later("passed: {value}"),
    "date": later("date: {value}"),
    "until": later("until {value}"),
    "given_at": later("given at {value}"),
    "user": later("user: {value}"),
    "address": later("from {value}"),
    "role": later("role: {value}"),
    "token": later("token: {value}"),
    "plan": later("plan: {value}"),
    "study": later("study: {value}"),
    "file": later("file: {value}"),
    "created": later("new: {value}"),
    "people": later("people: {value}"),
    "gateway": later("gateway: {value}"),
    "recipient": later("recipient: {value}"),
    "process": later("process: {value}"),
    "reason": later("reason: {value}"),
    "refers_to": later("on entry {value}"),
}


def shown(entries: Iterable[Entry]) -> list[dict[str, Any]]:
    regions = dict(Region.objects.values_list("code", "name"))
    signals = {name: sentence(signal.title) for name, signal in store.signals().items()}
    faults = {kind: sentence(label) for kind, label in FaultKind.choices}
    return [
        {
            "entry": entry,
            "what": KINDS.get(entry.kind, entry.kind),
            "who": actor_name(entry.actor),
            "text": printable(" · ".join(_parts(entry, regions, signals, faults))),
        }
        for entry in entries
    ]


def actor_name(actor: str) -> object:
    if (name := actor.removeprefix("source ")) != actor and " " not in name:
        return t("source {name}", name=name)
    if (name := actor.removesuffix(" (command line)")) != actor:
        return t("{name} (command line)", name=name)
    return ACTORS.get(actor, actor)


def _parts(
    entry: Entry, regions: Mapping[str, str], signals: Mapping[str, str], faults: Mapping[str, str]
) -> Iterator[str]:
    details = entry.details if isinstance(entry.details, dict) else {}
    if entry.kind == "decided":
        yield str(ACTIONS.get(details.get("action", ""), ""))
    if entry.kind == "stage-changed":
        yield str(STAGES.get(details.get("stage", ""), ""))
    if entry.kind == "channel-closed" and details.get("ending") in Ending.values:
        yield sentence(Ending(details["ending"]).label)
    if "description" in details:
        yield sentence(details["description"])
    for key, names in (("fault", faults), ("mode", MODES), ("signal", signals)):
        if details.get(key) and not (key == "fault" and "description" in details):
            yield str(names.get(details[key], details[key]))
    if details.get("text"):
        yield str(details["text"])
    for key, phrase in DETAILS.items():
        if (value := details.get(key)) not in (None, "", []) and (key, value) != ("seconds", 0):
            yield str(phrase).format(value=_value(entry, key, value, regions))


def _value(entry: Entry, key: str, value: Any, regions: Mapping[str, str]) -> str:
    if isinstance(value, list):
        more = "…" * (len(value) > MOST_ITEMS)
        return ", ".join(_value(entry, key, each, regions) for each in value[:MOST_ITEMS]) + more
    if isinstance(value, bool):
        return t("yes") if value else t("no")
    if key in ("region", "regions"):
        return regions.get(value, str(value))
    if key == "reason" and entry.kind.startswith(("test-", "announcement-")):
        return sentence(value)
    if isinstance(value, int | float) and key not in ("activation", "refers_to"):
        return number(value)
    readers: dict[str, Any] = {"until": moment, "given_at": moment, "date": day, "role": ROLES.get}
    return str(readers.get(key, str)(value))
