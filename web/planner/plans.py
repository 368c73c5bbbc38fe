"""A study's plans: making, comparing and commissioning them."""

import hashlib
import math
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from control import ControlError
from web.accounts.models import User
from web.pages.forms import Form, button, handle, warn
from web.pages.frame import Done, page
from web.pages.words import later, t
from web.planner import desk, jobs
from web.planner.folders import Row
from web.planner.models import Job, Plan, Study, find_plan, find_study
from web.planner.studies import frame

SAME_PLACE_DEGREES = 1e-5
FIGURES = {
    "sirens": (later("Sirens"), 0),
    "cost": (later("Cost"), 0),
    "people_covered": (later("People covered"), 0),
    "people_twice": (later("People who hear two sirens or more"), 0),
    "area_covered_km2": (later("Area covered, km²"), 2),
}


class Commissioning(Form):
    do, submit = "commission", later("Commission")
    shown = forms.CharField(widget=forms.HiddenInput)
    simulated = forms.BooleanField(label=later("Simulated sirens, for practice"), required=False)


def new_plan(study: Study, actor: str, sirens: list[Row]) -> Plan:
    """On the study as it is now."""
    with jobs.staging() as folder:
        folder.start(study.folder, sirens)
        folder.restart(sirens, desk.call("maps.show", folder, sirens)["figures"])
        jobs.settle(plan := Plan(study=study, name=jobs.free_name(study), made_by=actor), folder)
    return plan


def remove_plan(plan: Plan) -> None:
    jobs.cancel(plan.jobs)
    folder = plan.folder
    plan.delete()
    jobs.remove_folder(folder)


@page("may_plan")
def plans(request: HttpRequest, user: User, number: int) -> HttpResponse:
    study, actor = find_study(user, number), user.username

    def optimise(_: str) -> str:
        jobs.enqueue(Job.Kind.OPTIMISE, study, study.folder, actor, name=jobs.free_name(study))
        return ""

    def by_hand(_: str) -> None:
        plan = new_plan(study, actor, desk.call("maps.installed", study.folder))
        raise Done(reverse("plan", args=[plan.pk]))

    def remove(which: str) -> str:
        for plan in study.plans.all():
            if str(plan.pk) == which:
                remove_plan(plan)
        return t("Removed.")

    button(request, "optimise", optimise)
    button(request, "by-hand", by_hand)
    button(request, "remove", remove)
    signature = study.folder.signature()
    rows = [
        (plan, plan.folder.state()["figures"], plan.folder.study.signature() != signature)
        for plan in study.plans.order_by("-pk")
    ]
    return render(request, "planner/plans.html", frame(request, study) | {"plans": rows})


@page("may_plan")
def compare(request: HttpRequest, user: User, number: int) -> HttpResponse:
    known = {str(plan.pk): plan for plan in find_study(user, number).plans.all()}
    if not all(request.GET.get(key) in known for key in "ab"):
        raise Http404
    first, second = pair = [known[request.GET[key]] for key in "ab"]
    found = desk.call("maps.compare", first.folder, second.folder)
    a, b = found["figures"]
    old, new = ({s["name"]: s for s in plan.folder.state()["sirens"]} for plan in pair)
    context = found | {
        "study": first.study,
        "pair": list(zip(pair, (a, b), strict=True)),
        "rows": [
            (title, a[k], b[k], b[k] - a[k], places) for k, (title, places) in FIGURES.items()
        ],
        "only_first": [name for name in old if name not in new],
        "only_second": [name for name in new if name not in old],
        "changed": [name for name in new if name in old and _differ(old[name], new[name])],
    }
    return render(request, "planner/compare.html", context)


@page("may_commission")
def commission(request: HttpRequest, user: User, number: int) -> HttpResponse:
    plan = find_plan(user, number)
    if not plan.folder.results_are_current():
        raise ControlError(t("The plan has changed since its report. Update the report first."))
    if not plan.folder.state()["sirens"]:
        raise ControlError(t("Add a siren first."))
    changes = desk.call("fleet.changes", plan.folder)
    shown = hashlib.sha256(repr((changes, plan.folder.get("results"))).encode()).hexdigest()

    def act(given: Row) -> None:
        if given["shown"] != shown:
            messages.error(request, t("Something changed meanwhile. Read the list again."))
            raise Done(request.path)
        with plan.folder.lock():
            outcome = desk.call("fleet.commission", plan.folder, user.username, given["simulated"])
        created, updated, warnings = outcome
        Plan.objects.filter(pk=number).update(commissioned_at=timezone.now())
        Study.objects.filter(pk=plan.study_id).update(commissioned=True)
        said = t(
            "Commissioned. New sirens: {created}. Kept: {updated}.",
            created=created,
            updated=updated,
        )
        messages.success(request, said)
        warn(request, warnings)
        raise Done(reverse("sirens"))

    known = [row["simulated"] for row in changes if row["kind"] in ("changed", "same")]
    initial = {"shown": shown, "simulated": bool(known) and all(known)}
    kinds = "new", "changed", "left", "same"
    context: dict[str, Any] = {kind: [r for r in changes if r["kind"] == kind] for kind in kinds}
    context |= {"plan": plan, "form": handle(request, Commissioning, act, initial=initial)}
    return render(request, "planner/commission.html", context)


def _differ(old: Row, new: Row) -> bool:
    moved = math.dist((old["lon"], old["lat"]), (new["lon"], new["lat"])) > SAME_PLACE_DEGREES
    return moved or any(old[key] != new[key] for key in ("model", "mast_m", "bearing_deg"))
