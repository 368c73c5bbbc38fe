"""The list of sirens, and the repair queue."""

from typing import Any

from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from control.health.faults import standing
from control.health.kinds import FaultKind
from control.health.overview import standing_faults, units_with_health
from control.logbook.remedies import unsigned_faults
from control.people.repairs import repair_queue
from control.upkeep.due import due
from web import logbook
from web.accounts.models import User
from web.console.entries import shown
from web.network.imports import SirenList, import_files
from web.pages.forms import handle, paged
from web.pages.frame import page
from web.pages.words import later

MOST_LISTED = 30
CONDITIONS = {
    "offline": later("Offline"),
    "disabled": later("Cannot sound"),
    "sounding": later("Sounding"),
    "attention": later("Needs attention"),
    "ready": later("Ready"),
}


def condition(unit: Any, faulty: bool) -> dict[str, Any]:
    """`unit` is from `units_with_health`."""
    tests = not unit.online, not unit.ready, unit.sounding, faulty, True
    mark = next(mark for mark, holds in zip(CONDITIONS, tests, strict=True) if holds)
    return {"mark": mark, "word": CONDITIONS[mark]}


@page()
def sirens(request: HttpRequest, user: User) -> HttpResponse:
    def add(given: dict[str, Any]) -> str:
        return import_files(request, "import_sirens", given, user.username)

    form, wanted = handle(request, SirenList, add, user.may_administer), request.GET.get("q", "")
    units = units_with_health().filter(user.scope().holds())
    if text := wanted.strip().casefold():  # SQLite folds the case of Latin letters only
        names = units.values_list("pk", "name")
        units = units.filter(pk__in=[pk for pk, name in names if text in name.casefold()])
    faulty = Exists(standing().filter(unit=OuterRef("pk")))
    listed = paged(request, units.annotate(faulty=faulty).order_by("ready", "-faulty", "name"))
    rows = [(unit, condition(unit, unit.faulty)) for unit in listed["rows"]]
    context = listed | {"units": rows, "wanted": wanted, "form": form}
    return render(request, "network/sirens.html", context)


@page()
def repairs(request: HttpRequest, user: User) -> HttpResponse:
    scope = user.scope()
    ids = dict(scope.units().values_list("name", "pk"))
    queue = repair_queue(scope.roots)
    silent = {row["unit"] for row in queue}
    faults = standing_faults().filter(scope.holds("unit"))
    lesser = [fault for fault in faults if fault.unit and fault.unit.name not in silent]
    tasks = due(timezone.localdate(), scope=scope)
    unsigned = unsigned_faults(logbook.visible(scope))
    listed = paged(request, queue)
    context = listed | {
        "any_units": bool(ids),
        "queue": [
            row | {"id": ids[row["unit"]], "faults": [FaultKind(k).label for k in row["faults"]]}
            for row in listed["rows"]
        ],
        "lesser": lesser[:MOST_LISTED],
        "tasks": [task | {"id": ids[task["unit"]]} for task in tasks[:MOST_LISTED]],
        "entries": shown(unsigned[:MOST_LISTED]),
        "counts": {"lesser": len(lesser), "tasks": len(tasks), "unsigned": unsigned.count()},
    }
    return render(request, "network/repairs.html", context)
