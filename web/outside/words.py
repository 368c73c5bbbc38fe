"""The names that the pages give to sources' and rules' terms."""

from control.dispatch.scenarios import scenarios
from web.pages.sentences import sentence
from web.pages.words import later

KINDS = {
    "cap": "CAP",
    "ukrainealarm": "api.ukrainealarm.com",
    "alerts-in-ua": "alerts.in.ua",
    "sensor": later("Sensor or panel"),
}
ACTIONS = {
    "propose": later("Propose to the dispatcher"),
    "countdown": later("Sound unless cancelled"),
    "sound": later("Sound at once"),
    "none": later("Do not sound"),
}
SEVERITIES = {
    "extreme": later("Extreme"),
    "severe": later("Severe"),
    "moderate": later("Moderate"),
    "minor": later("Minor"),
    "unknown": later("Not stated"),
    "red": later("Red"),
    "yellow": later("Yellow"),
}
URGENCIES = {
    "immediate": later("Immediate"),
    "expected": later("Within the hour"),
    "future": later("In the future"),
    "past": later("Past"),
    "unknown": later("Not stated"),
}
CERTAINTIES = {
    "observed": later("Observed"),
    "likely": later("Likely"),
    "possible": later("Possible"),
    "unlikely": later("Unlikely"),
    "unknown": later("Not stated"),
}
EVENTS = {
    "air-raid": later("Air raid"),
    "shelling": later("Shelling"),
    "urban-fights": later("Street fighting"),
    "chemical": later("Chemical danger"),
    "nuclear": later("Radiation danger"),
}


def scenario_titles() -> dict[str, str]:
    return {name: sentence(scenario.title) for name, scenario in scenarios().items()}
