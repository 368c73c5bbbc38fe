"""Checks an installation, however broken, and changes nothing. Django need not be loaded."""

from collections.abc import Iterable, Iterator

from control import ControlError
from web.home import home, load_django
from web.recovery.doctor.findings import Check, Finding, problem

__all__ = ["Finding", "examine"]


def examine() -> list[Finding]:
    try:
        load_django()
    except ControlError as error:
        return [problem("settings", str(error), "Correct the UVAHA_* variables.")]
    from django.conf import settings

    from web.recovery.doctor import database, machine, network

    if not settings.UVAHA_HOME.is_dir():
        advice = "Set UVAHA_HOME, or restore a backup. `uvaha serve` would start a new network."
        return [problem("home", f"{home()} is not a folder.", advice)]
    findings = [*_run(machine.CHECKS), *(reached := list(_run({"database": database.reach})))]
    if all(finding.state != "problem" for finding in reached):
        findings += _run(database.CHECKS | network.CHECKS)
    return findings


def _run(checks: dict[str, Check]) -> Iterator[Finding]:
    from django.db import Error

    for name, check in checks.items():
        try:
            found: Iterable[Finding] = list(check(name))
        except (ControlError, Error, OSError) as error:
            cause = " ".join(str(error).split())
            found = [problem(name, cause, "Mend that, and run `uvaha doctor` again.")]
        yield from found
