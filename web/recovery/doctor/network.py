"""The checks on whether an alert would go out."""

import sys
from collections.abc import Iterator

from control.fleet.models import Links, Unit
from control.health.models import dispatch_is_ready
from web.accounts.models import User
from web.recovery.doctor.findings import Check, Finding, ok, problem, warning

SPARE_FILES = 256


def worker(name: str) -> Iterator[Finding]:
    if dispatch_is_ready():
        yield ok(name, "A worker is running, with its broker.")
    else:
        text = "No worker is running with a broker, so no order goes out."
        yield problem(name, text, "Start `uvaha serve`. If it is running, read its log.")


def open_files(name: str) -> Iterator[Finding]:
    if sys.platform == "win32":
        return
    import resource

    # The hard limit: a broker raises its own to that. One node may have to hold every unit.
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    needed = Unit.objects.exclude(links=Links.LORA).count() + SPARE_FILES
    if limit == resource.RLIM_INFINITY or limit >= needed:
        yield ok(name, f"A broker here may open the {needed:,} that the fleet needs.")
    else:
        text = f"This shell allows {limit:,} open files, and a broker needs {needed:,}."
        yield problem(name, text, "Raise LimitNOFILE in its service, or `ulimit -n` before it.")


def regions(name: str) -> Iterator[Finding]:
    lost = Unit.objects.filter(regions=None).order_by("name").values_list("name", flat=True)
    if count := lost.count():
        text = f"{count:,} units are in no region, so no region sounds them: {', '.join(lost[:5])}."
        yield problem(name, text, "Import a region round them, or correct their positions.")
    elif count := Unit.objects.count():
        yield ok(name, f"All {count:,} units are in regions.")
    else:
        yield warning(
            name, "There are no units.", "Run `uvaha fleet import`, or commission a plan."
        )


def dispatchers(name: str) -> Iterator[Finding]:
    if count := sum(user.may_dispatch for user in User.objects.filter(is_active=True)):
        yield ok(name, f"{count:,} users may sound the sirens.")
    else:
        advice = "Run `uvaha user add NAME --role dispatcher`."
        yield problem(name, "Nobody can sound the sirens from the console.", advice)


CHECKS: dict[str, Check] = {
    "worker": worker,
    "open-files": open_files,
    "regions": regions,
    "dispatchers": dispatchers,
}
