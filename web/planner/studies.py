"""The list of studies, and each study's files."""

from pathlib import Path
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from control import ControlError
from web.accounts.models import User
from web.pages.forms import Files, Form, button, handle, offer, paged, warn
from web.pages.frame import Done, page
from web.pages.sentences import sentence
from web.pages.uploads import safe_name, save_upload
from web.pages.words import later, t
from web.planner import desk, jobs
from web.planner.folders import STUDY_FILE, Row
from web.planner.keys import COLUMN_KEYS, LAYERS, leave_out, use_as
from web.planner.models import Job, Study, find_study, studies_of

FIRST_MODELS = "electronic-medium", "electronic-large"
MAX_FILES = 200
SHAPEFILE_PARTS = ".shx", ".dbf", ".prj", ".cpg"
STEPS = {
    "study": later("Files"),
    "area": later("Draw the area"),
    "criteria": later("Goal and criteria"),
    "models": later("Siren models"),
    "plans": later("Plans"),
}


def title_field(label: Any, **options: Any) -> forms.RegexField:
    return forms.RegexField(
        r"^[^\x00-\x1f\x7f]*\Z", label=label, max_length=80, strip=True, **options
    )


class NewStudy(Form):
    do = "study"
    name = title_field(later("Name of the place"))
    upload = Files(required=False)


class MoreFiles(Form):
    do = "files"
    upload = Files()


class Reading(Form):
    """How one file of a layer is read. What is left empty is found out from the file."""

    submit = later("Read it again")
    key = forms.ChoiceField(label=later("Use as"), choices=LAYERS, required=False)
    model = forms.ChoiceField(label=later("Model, where a row names none"), required=False)
    column = forms.CharField(required=False)
    x = forms.CharField(required=False)
    y = forms.CharField(required=False)
    crs = forms.CharField(
        label=later("Coordinate system"),
        required=False,
        max_length=100,
        help_text=later("Such as EPSG:32636."),
    )
    encoding = forms.CharField(
        label=later("Encoding"), required=False, max_length=30, help_text=later("Such as CP1251.")
    )
    layer = forms.CharField(label=later("Layer or sheet"), required=False, max_length=200)
    unit = forms.ChoiceField(label=later("Heights are in"), required=False)

    def __init__(self, *data: Any, found: Row, models: list[str], **options: Any) -> None:
        super().__init__(*data, **options)
        offer(self, "key", [*LAYERS.items(), ("", t("Not used"))])
        offer(self, "unit", [("", t("automatic")), ("m", t("metres")), ("ft", t("feet"))])
        offer(self, "model", [("", "—"), *((name, name) for name in models)])
        columns = [("", t("automatic")), *((each, each) for each in found.get("columns") or ())]
        labels = {
            "column": t("Column of values"),
            "x": t("Column of longitudes or eastings"),
            "y": t("Column of latitudes or northings"),
        }
        for name, label in labels.items():
            self.fields[name].label = label
            if len(columns) > 1:
                self.fields[name].widget = forms.Select(choices=columns)
        is_table = "error" in found or found.get("position")
        wanted = {
            "column": found["key"] in COLUMN_KEYS and "cell_m" not in found,
            "model": found["key"] == "sirens",
            "unit": found["key"] in ("terrain", "buildings"),
            **dict.fromkeys(("x", "y"), is_table),
        }
        for name in [name for name, shown in wanted.items() if not shown]:
            del self.fields[name]


def frame(request: HttpRequest, study: Study) -> Row:
    """What each of a study's pages shows round its own part."""
    button(request, "cancel", lambda which: _cancel(study, which))
    here = request.resolver_match and request.resolver_match.url_name
    latest = study.jobs.order_by("-pk")
    ended = [job for job in latest[:1] if job.state not in Job.ACTIVE]
    shown = [jobs.described(job) for job in (*latest.filter(state__in=Job.ACTIVE), *ended)]
    return {
        "study": study,
        "steps": [(route, title, route == here) for route, title in STEPS.items()],
        "jobs": [job for job in shown if job["text"]],
    }


@page("may_plan")
def studies(request: HttpRequest, user: User) -> HttpResponse:
    def create(given: Row) -> None:
        with transaction.atomic():
            study = Study.objects.create(name=given["name"], made_by=user.username)
            jobs.remove_folder(study.folder)
            models = [{"class": name} for name in FIRST_MODELS]
            study.folder.write({"name": study.name, "goal": {"coverage": 0.95}, "model": models})
        try:
            _add_files(request, study, given["upload"])
        except ControlError as error:  # the files are kept, and can be put right there
            messages.error(request, sentence(error))
        raise Done(reverse("study" if given["upload"] else "area", args=[study.pk]))

    form = handle(request, NewStudy, create)
    listed = paged(request, studies_of(user).order_by("-pk"))
    return render(request, "planner/studies.html", listed | {"form": form})


@page("may_plan")
def study(request: HttpRequest, user: User, number: int) -> HttpResponse:
    study = find_study(user, number)
    folder, context = study.folder, frame(request, study)

    def use(name: str) -> None:
        if name in folder.names() and (key := request.POST.get("key", "")) in LAYERS:
            with folder.editing() as settings:
                use_as(settings, name, key)

    def delete(name: str) -> str:
        with folder.editing() as settings:
            for key in LAYERS:
                leave_out(settings, name, key)
            for each in folder.names():
                if each == name or _is_part(each, of=name):
                    (folder.path / each).unlink()
        return t("Removed.")

    def download(_: str) -> str:
        jobs.enqueue(Job.Kind.DOWNLOAD, study, folder, user.username)
        return t("Started.")

    button(request, "use", use)
    button(request, "delete", delete)
    button(request, "download", download)
    more = handle(request, MoreFiles, lambda given: _add_files(request, study, given["upload"]))
    settings, found = folder.read(), desk.call("layers.describe", folder)
    has = {key for key in LAYERS if settings.get(key, {}).get("path")}
    layers = sorted(found["layers"], key=lambda each: list(LAYERS).index(each["key"]))
    context |= {
        "more": more,
        "layers": [_layer(request, study, settings, each) for each in layers],
        "unused": found["unused"],
        "uses": LAYERS.items(),
        "may_download": "area" in has and not {"terrain", "buildings"} <= has,
    }
    return render(request, "planner/study.html", context)


@page("may_plan")
def overview(request: HttpRequest, user: User, number: int) -> HttpResponse:
    study = find_study(user, number)
    try:
        context = desk.call("maps.overview", study.folder)
    except ControlError as error:
        context = {"error": error}
    return render(request, "planner/overview.html", context | {"study": study})


def _add_files(request: HttpRequest, study: Study, files: list[Any]) -> str:
    if len(study.folder.names()) + len(files) > MAX_FILES:
        raise ControlError(t("A study holds up to {n} files. Pack tiles in a ZIP.", n=MAX_FILES))
    for file in files:
        if safe_name(file.name).casefold() == STUDY_FILE:
            file.name = "0.toml"  # it is read, and never takes the place of the study's own
    if names := [save_upload(file, study.folder.path) for file in files]:
        warn(request, desk.call("layers.adopt", study.folder, names))
    return t("Check below that each file was understood.")


def _layer(request: HttpRequest, study: Study, settings: Row, found: Row) -> Row:
    key, name = found["key"], found["name"]

    def change(given: Row) -> None:
        with study.folder.editing() as edited:
            new = given.pop("key")
            if new != key:
                leave_out(edited, name, key)
                given = {
                    k: v for k, v in given.items() if k not in ("column", "unit", "model") and v
                }
            if new:
                use_as(edited, name, new)
                named = {COLUMN_KEYS[key] if k == "column" else k: v for k, v in given.items()}
                edited[new] = {k: v for k, v in (edited[new] | named).items() if v != ""}
            desk.call("layers.validate", study.folder, edited)

    class ThisReading(Reading):
        do = f"read-{key}-{settings[key]['path'].index(name)}"

    initial = settings[key] | {"key": key, "column": settings[key].get(COLUMN_KEYS.get(key))}
    models = [model.get("name") or model["class"] for model in settings.get("model", ())]
    offered = list(filter(None, dict.fromkeys([*models, initial.get("model")])))
    form = handle(request, ThisReading, change, found=found, models=offered, initial=initial)
    if found.get("lacks_models") and not initial.get("model") and len(models) != 1:
        found = found | {"ask": t("The list does not say how loud they are. Choose their model.")}
    found = found | {"shared": len(settings[key]["path"]) > 1}
    sample = [list(row.values()) for row in found.get("first_rows") or ()]
    return found | {"title": LAYERS[key], "form": form, "sample": sample}


def _is_part(name: str, of: str) -> bool:
    part, whole = Path(name.lower()), Path(of.lower())
    return whole.suffix == ".shp" and part.stem == whole.stem and part.suffix in SHAPEFILE_PARTS


def _cancel(study: Study, which: str) -> str:
    jobs.cancel(study.jobs.filter(pk=which if which.isdecimal() and len(which) < 18 else 0))
    return ""
