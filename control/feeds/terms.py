"""The words that sources, rules and decisions share."""

from django.db import models

# CAP's severities, and the two levels of Ukraine's air alerts and of sensors.
CAP_SEVERITIES = {"unknown": 0, "minor": 1, "moderate": 2, "severe": 3, "extreme": 4}
LEVELS = {"yellow": 2, "red": 4}
RANKS = CAP_SEVERITIES | LEVELS
URGENCIES = "immediate", "expected", "future", "past", "unknown"
CERTAINTIES = "observed", "likely", "possible", "unlikely", "unknown"
UKRAINE = "ukraine"  # the name of the geocodes that both its APIs use
UKRAINE_EVENTS = "air-raid", "shelling", "urban-fights", "chemical", "nuclear"


def highest(*severities: str) -> str:
    """Empty if there is none."""
    return max(filter(None, severities), key=RANKS.__getitem__, default="")


class Kind(models.TextChoices):
    CAP = "cap", "CAP"
    UKRAINEALARM = "ukrainealarm", "api.ukrainealarm.com"
    ALERTS_IN_UA = "alerts-in-ua", "alerts.in.ua"
    SENSOR = "sensor", "Sensor or panel"


UKRAINIAN = Kind.UKRAINEALARM, Kind.ALERTS_IN_UA


class Action(models.TextChoices):
    """From the firmest down."""

    SOUND = "sound", "Sound at once"
    COUNTDOWN = "countdown", "Sound unless cancelled"
    PROPOSE = "propose", "Propose to the dispatcher"
    NONE = "none", "Do not sound"


class Reason(models.TextChoices):
    MATCHES = "matches", "It matches the rule."
    RISEN = "risen", "It has become more severe."
    OVER = "over", "The source says that the danger is over."
    LATE = "late", "It came later than the rule allows."
    PAUSED = "paused", "The rule is paused, so it only proposes."
    RESTORED = "restored", "It is from before a restore, so it may have sounded or ended already."
    RETURNED = "returned", "It had ended, and the source lists it again."
    ANOTHER = "another", "It may be a new alert, after one whose end was not heard."
    SILENT = "silent", "The sensor fell silent before its delay was over."
    COARSE = "coarse", "Its shape cannot be used, and its codes may cover too much."
    PERSON_WARNED = "person-warned", "A person has given a warning there, which may still hold."
    ACCEPTED = "accepted", "A person accepted the proposal."
    DISMISSED = "dismissed", "A person dismissed the proposal."
    # Why nothing sounds
    NOT_ACTUAL = "not-actual", "Its status is not Actual."
    NOT_PUBLIC = "not-public", "Its scope is not Public."
    NOT_AN_ALERT = "not-an-alert", "It warns of nothing."
    OWN = "own", "It is this network's own message."
    SUPERSEDED = "superseded", "A later message has replaced it."
    CANCELLED = "cancelled", "Its issuer has cancelled it."
    CLOSED = "closed", "A person has closed it."
    RENEWED = "renewed", "A new alert has taken its place."
    EXPIRED = "expired", "It has expired."
    NOT_YET = "not-yet", "It is not in effect yet, and will be judged then."
    PAST = "past", "Its urgency is Past."
    NO_AREA = "no-area", "It has no area that can be used."
    UNKNOWN_CODES = "unknown-codes", "No region has its area's codes."
    SWAPPED = "swapped", "Its area holds sirens only if latitude and longitude are swapped."
    NO_SIRENS = "no-sirens", "No siren stands in its area."
    NO_RULE = "no-rule", "No rule takes this event at this severity."
    OUTSIDE = "outside", "It lies outside the rule's regions."
    WARNED = "warned", "It has been acted on already."
    WITHDRAWN = "withdrawn", "What was waiting to sound no longer applies."
    HELD = "held", "Another alert still stands there, so there is no all-clear."
    NO_ALL_CLEAR = "no-all-clear", "It is over, and no rule gives an all-clear."
    NEVER_SOUNDED = "never-sounded", "It is over, and nothing had sounded."
    FAILED = "failed", "The rule's scenario cannot sound."
