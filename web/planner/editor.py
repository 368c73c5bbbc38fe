"""The planner's map: its page, and what its script asks."""

import json
from typing import Annotated, Any, Literal, Self, TypeVar

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django.views.decorators.http import require_POST, require_safe
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from control import ControlError
from web.accounts.models import User
from web.pages.forms import Form, button, handle
from web.pages.frame import Done, page
from web.pages.sentences import sentence
from web.pages.words import language, later, t
from web.planner import desk, jobs
from web.planner.folders import Row, link_tree
from web.planner.models import Job, Plan, find_plan
from web.planner.plans import new_plan
from web.planner.studies import title_field

DOWNLOADS = {
    "report.pdf": later("Design report"),
    "map.html": later("Map that opens anywhere"),
    "plan.xlsx": later("Spreadsheet"),
    "plan.kml": "Google Earth",
    "plan.gpkg": "GeoPackage",
    "sirens.geojson": later("Sirens"),
    "level.tif": later("Level"),
    "margin.tif": later("Margin"),
    "summary.json": later("Summary"),
}
Mercator = Annotated[float, Field(ge=-1e9, le=1e9)]
Pixels = Annotated[int, Field(ge=1, le=4096)]


class Asked(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Wish(Asked):
    do: Literal["add", "change", "remove", "undo", "redo", "point", "results", "cancel"]
    name: str = ""
    values: dict[str, str | float | bool] = {}
    point: int = Field(0, ge=0)


class Point(Asked):
    lon: float = Field(ge=-180, le=180)
    lat: float = Field(ge=-90, le=90)


class Picture(Asked):
    kind: Literal[
        "terrain", "buildings", "gaps", "level", "margin", "noise", "people", "footprints", "cis",
        "radio", "elevation", "own",
    ]  # fmt: skip
    west: Mercator
    south: Mercator
    east: Mercator
    north: Mercator
    width: Pixels
    height: Pixels
    name: str = ""

    @model_validator(mode="after")
    def _has_size(self) -> Self:
        if self.west >= self.east or self.south >= self.north:
            raise ValueError("it is empty")
        return self


class Renaming(Form):
    do, submit = "rename", later("Rename")
    name = title_field(later("Name of the plan"))


Shape = TypeVar("Shape", bound=Asked)


@page("may_plan")
def plan(request: HttpRequest, user: User, number: int) -> HttpResponse:
    plan, actor = find_plan(user, number), user.username
    study = plan.study

    def optimise(_: str) -> None:
        given = {"sirens": plan.folder.state()["sirens"], "name": jobs.free_name(study)}
        jobs.enqueue(Job.Kind.OPTIMISE, study, study.folder, actor, **given)
        raise Done(reverse("plans", args=[study.pk]))

    def copy(which: str) -> None:
        if which == "present":
            made = new_plan(study, actor, plan.folder.state()["sirens"])
        else:
            made = Plan(study=study, name=jobs.free_name(study), made_by=actor)
            with plan.folder.lock(), jobs.staging() as folder:
                link_tree(plan.folder.path, folder.path)
                jobs.settle(made, folder)
        raise Done(reverse("plan", args=[made.pk]))

    def rename(given: Row) -> None:
        Plan.objects.filter(pk=number).update(name=given["name"])

    button(request, "optimise", optimise)
    button(request, "copy", copy)
    curve = plan.folder.get("curve")
    context = {
        "plan": plan,
        "renaming": handle(request, Renaming, rename, initial={"name": plan.name}),
        "others": study.plans.exclude(pk=number).order_by("-pk"),
        "outdated": plan.folder.study.signature() != study.folder.signature(),
        "lower_bound": curve.get("lower_bound"),
        "downloads": DOWNLOADS.items(),
        "curve": [point | {"chosen": None} for point in curve.get("points", ())],
    }
    return render(request, "planner/plan.html", context)


@require_safe
@page("may_plan")
def question(request: HttpRequest, user: User, number: int, what: str) -> HttpResponse:
    plan = find_plan(user, number)
    folder, sirens = plan.folder, plan.folder.state()["sirens"]
    match what:
        case "picture":
            asked = _read(Picture, request.GET.dict())
            box, size = (
                (asked.west, asked.south, asked.east, asked.north),
                (asked.width, asked.height),
            )
            png = desk.call("maps.picture", folder, sirens, asked.kind, box, size, asked.name)
            return HttpResponse(png, content_type="image/png")
        case "explain":
            point = _read(Point, request.GET.dict())
            return JsonResponse(desk.call("maps.explain", folder, sirens, point.lon, point.lat))
        case "setting":
            return JsonResponse(desk.call("maps.setting", folder, language()))
        case "sirens":
            return JsonResponse(desk.call("maps.show", folder, sirens) | _standing(plan))
        case "gaps" | "radio":
            return JsonResponse(desk.call(f"maps.{what}", folder, sirens), safe=False)
        case "standing":
            return JsonResponse(_standing(plan))
    raise Http404


@require_POST
@page("may_plan")
def edit(request: HttpRequest, user: User, number: int) -> JsonResponse:
    body = request.body if request.content_type == "application/json" else b""
    plan, wish = find_plan(user, number), _read(Wish, body)
    folder = plan.folder
    with folder.lock():
        if wish.do in ("undo", "redo"):
            folder.step(-1 if wish.do == "undo" else 1)
        before = sirens = folder.state()["sirens"]
        if wish.do in ("add", "change", "remove"):
            known = jobs.known_names(plan.study) if wish.do == "add" else []
            sirens = desk.call("maps.edit", folder, before, wish.model_dump(), known)
        elif wish.do == "point":
            sirens = _at_point(folder.get("curve"), wish.point)
        elif wish.do in ("results", "cancel"):
            jobs.cancel(plan.jobs)
        if wish.do == "results":
            if not sirens:
                raise ControlError(t("Add a siren first."))
            source, actor = folder.study, user.username
            jobs.enqueue(Job.Kind.RESULTS, plan.study, source, actor, sirens=sirens, plan=plan)
        shown = desk.call("maps.show", folder, sirens)
        if sirens != before:
            folder.push(sirens, shown["figures"])
    return JsonResponse(shown | _standing(plan))


@require_safe
@page("may_plan")
def download(request: HttpRequest, user: User, number: int, name: str) -> HttpResponse:
    plan = find_plan(user, number)
    if name not in DOWNLOADS:
        raise Http404
    if not plan.folder.results_are_current():
        raise ControlError(t("The plan has changed since its report. Update the report first."))
    stem = slugify(f"{plan.study.name} {plan.name}", allow_unicode=True)
    headers = {
        "Content-Disposition": content_disposition_header(True, f"{stem}-{name}".lstrip("-"))
    }
    content = (plan.folder.results / name).read_bytes()
    return HttpResponse(content, content_type="application/octet-stream", headers=headers)


def _read(shape: type[Shape], given: Any) -> Shape:
    try:
        return shape.model_validate_json(given) if isinstance(given, bytes) else shape(**given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise ControlError(": ".join([*map(str, problem["loc"][:1]), problem["msg"]])) from None


def _at_point(curve: Row, point: int) -> list[Row]:
    if point >= len(curve.get("points", ())):
        raise Http404
    return [curve["sirens"][n] for n in curve["points"][point]["chosen"]]


def _standing(plan: Plan) -> Row:
    """How the plan stands to its report."""
    state, job = plan.folder.state(), plan.jobs.filter(kind=Job.Kind.RESULTS).order_by("pk").last()
    current = plan.folder.results_are_current()
    summary = plan.folder.results / "summary.json"
    return {
        "warnings": list(
            map(sentence, json.loads(summary.read_bytes())["warnings"] if current else ())
        ),
        "can_undo": state["can_undo"],
        "can_redo": state["can_redo"],
        "current": current,
        "speech": (plan.folder.results / "cis.tif").exists(),
        "job": job and jobs.described(job),
    }
