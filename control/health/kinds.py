"""The kinds of fault, and how each is told to people."""

from datetime import timedelta

from django.db import models


class FaultKind(models.TextChoices):
    # Of a unit
    OFFLINE = "offline", "Not answering"
    WRONG_KEY = "wrong-key", "Trusts another signing key"
    OLD_KEY = "old-key", "Has not taken the new signing key"
    REVOKED = "revoked", "Revoked"
    TIME = "time", "Gets no answer from the server"
    LINK = "link", "Poor link"
    MQTT_LINK = "mqtt-link", "Its MQTT link is lost"
    LORA_LINK = "lora-link", "Its LoRa link is lost"
    RELAY_SETTINGS = "relay-settings", "Unsafe relay settings"
    OUTPUT = "output", "Output cannot sound"
    AMPLIFIER = "amplifier", "Amplifier fault"
    SPEAKER = "speaker", "Speaker circuit open"
    SPEAKER_SHORT = "speaker-short", "Speaker circuit shorted"
    UNORDERED = "unordered", "Sounding without an order"
    UNHEARD = "unheard", "Driven, but no sound was sensed"
    MESSAGES = "messages", "Message store damaged"
    STROBE = "strobe", "Visual alarm fault"
    FUSE = "fuse", "Fuse or breaker open"
    MICROPHONE = "microphone", "Microphone fault"
    MODULE = "module", "Amplifier or module missing"
    STANDBY_AMPLIFIER = "standby-amplifier", "Standby amplifier fault"
    PROCESSOR = "processor", "Processor fault"
    MEMORY = "memory", "Cannot store its state"
    MAINS = "mains", "Mains power lost"
    UNPOWERED = "unpowered", "Mains power lost, and it has no standby"
    BATTERY_LOW = "battery-low", "Battery low"
    BATTERY = "battery", "Battery fault"
    BATTERY_WEAK = "battery-weak", "Battery would not last its standby time"
    BATTERY_SPENT = "battery-spent", "Battery under 80 % of its rating"
    BATTERY_OLD = "battery-old", "Battery over 4 years old"
    SLOW_RECHARGE = "slow-recharge", "Battery recharges too slowly"
    CHARGER = "charger", "Charger fault"
    DOOR = "door", "Door open"
    TEMPERATURE = "temperature", "Too hot or too cold"
    CLOCK = "clock", "Wall clock is wrong"
    OTHER = "other", "A fault that this server does not know"
    # Causes, which hold units' faults beneath them
    BLACKOUT = "blackout", "Blackout"
    OUTAGE = "outage", "Links lost"
    GATEWAY = "gateway", "Gateway not answering"
    BROKER = "broker", "Broker not answering"
    # Of the server
    WORKER = "worker", "Dispatch has stopped"
    AIRTIME = "airtime", "A gateway is short of airtime"
    GATEWAY_REFUSAL = "gateway-refusal", "A gateway refused a frame"
    RESTART = "restart", "A server process was restarted"
    STORAGE = "storage", "Stored data fails its check"
    NOTICES = "notices", "Notices cannot be delivered"
    TEST_MISSED = "test-missed", "A scheduled test was missed"
    INSPECTION_DUE = "inspection-due", "An inspection is overdue"
    # Of alerts from outside. The detail names the source or the rule.
    SOURCE_SILENT = "source-silent", "A source of alerts is silent"
    SOURCE_ERROR = "source-error", "A source of alerts fails"
    SOURCE_LAG = "source-lag", "A source of alerts is late"
    SOURCE_MESSAGE = "source-message", "A source's message could not be used"
    SOURCE_WEBHOOKS = "source-webhooks", "A source's webhooks do not arrive"
    UNPLACED = "unplaced", "An alert's place has no region"
    UNJOINED = "unjoined", "Some of Ukraine's ids have no region"
    RULE = "rule", "A rule's scenario cannot sound"
    PROPOSAL = "proposal", "A proposal to sound is unanswered"
    # Of voice alarms. The detail names the user, the site or the source.
    CONSOLE_MICROPHONE = "console-microphone", "A console's microphone is dead"
    SITE_CONSOLE = "site-console", "No dispatcher reaches the whole of a site"
    DETECTOR = "detector", "A detector has no zone with loudspeakers"


# With one of these a siren cannot be relied on to sound.
DISABLING = frozenset(
    {
        FaultKind.OFFLINE,
        FaultKind.WRONG_KEY,
        FaultKind.TIME,
        FaultKind.OUTPUT,
        FaultKind.AMPLIFIER,
        FaultKind.SPEAKER,
        FaultKind.SPEAKER_SHORT,
        FaultKind.UNHEARD,
        FaultKind.FUSE,
        FaultKind.MODULE,
        FaultKind.REVOKED,
        FaultKind.UNPOWERED,
    }
)
HIGH = frozenset(
    {
        FaultKind.UNORDERED,
        FaultKind.BROKER,
        FaultKind.WORKER,
        FaultKind.OUTAGE,
        FaultKind.GATEWAY,
        FaultKind.SOURCE_SILENT,
        FaultKind.SOURCE_ERROR,
        FaultKind.UNPLACED,
        FaultKind.RULE,
        FaultKind.PROPOSAL,
        FaultKind.DETECTOR,
    }
)
MEDIUM = DISABLING | {
    FaultKind.CONSOLE_MICROPHONE,
    FaultKind.SITE_CONSOLE,
    FaultKind.BLACKOUT,
    FaultKind.BATTERY_LOW,
    FaultKind.RESTART,
    FaultKind.STORAGE,
    FaultKind.AIRTIME,
    FaultKind.GATEWAY_REFUSAL,
    FaultKind.RELAY_SETTINGS,
    FaultKind.SOURCE_LAG,
    FaultKind.SOURCE_MESSAGE,
    FaultKind.SOURCE_WEBHOOKS,
    FaultKind.UNJOINED,
}
# Of these the server can have several at once, told apart by their details.
NAMED = frozenset(
    {
        FaultKind.GATEWAY,
        FaultKind.SOURCE_SILENT,
        FaultKind.SOURCE_ERROR,
        FaultKind.SOURCE_LAG,
        FaultKind.SOURCE_MESSAGE,
        FaultKind.SOURCE_WEBHOOKS,
        FaultKind.UNPLACED,
        FaultKind.RULE,
        FaultKind.PROPOSAL,
        FaultKind.CONSOLE_MICROPHONE,
        FaultKind.SITE_CONSOLE,
        FaultKind.DETECTOR,
    }
)

# A condition that is over sooner than this is no alarm. The wait also lets a common cause show.
DELAYS_S: dict[str, float] = {
    FaultKind.OFFLINE: 2,  # on top of 95 s of silence
    FaultKind.MQTT_LINK: 2,
    FaultKind.LORA_LINK: 2,
    FaultKind.MAINS: 5,
    FaultKind.UNPOWERED: 5,
    FaultKind.BATTERY_LOW: 5,
    FaultKind.BROKER: 20,
    FaultKind.WORKER: 20,
    FaultKind.SOURCE_ERROR: 20,
    FaultKind.TEMPERATURE: 35,  # two heartbeats must agree
}


def priority(kind: str) -> str:
    return "high" if kind in HIGH else "medium" if kind in MEDIUM else "low"


def delay(kind: str) -> timedelta:
    return timedelta(seconds=DELAYS_S.get(kind, 0))
