"""The page of loudspeaker design. Nothing is stored: the form holds the room file."""

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from control import ControlError
from web.accounts.models import User
from web.pages.frame import page
from web.pages.sentences import sentence
from web.pages.uploads import safe_name
from web.pages.words import language, t
from web.planner import desk
from web.planner.folders import Row
from web.planner.room_form import MOST_INPUTS, RoomForm, inputs, read

UNNAMED = "room.toml"
MOST_BYTES = 1_000_000


@page("may_plan")
def rooms(request: HttpRequest, user: User) -> HttpResponse:
    do, results, unopened = request.POST.get("do"), None, ""
    touched = request.POST.get("add") or request.POST.get("remove", "")
    form = RoomForm(read(request.POST) if request.POST else _example(), touched=touched)
    if do in ("check", "propose"):
        results = _work_out(form, propose=do == "propose")
    elif do == "open":
        try:
            form = RoomForm(_opened(request.FILES.get("upload")))
        except ControlError as error:
            unopened = sentence(error)
    context = {"form": form.shown(), "names": list(form.names()), "unopened": unopened}
    return render(request, "planner/rooms.html", context | {"results": results})


def _example() -> Row:
    surfaces = {"floor": "parquet", "ceiling": "plasterboard", "walls": "plywood"}
    room = {"name": t("Hall"), "length_m": 16, "width_m": 10, "height_m": 3, "noise_db": 60}
    model = {"name": t("Cone, 3 W"), "type": "W", "class": "L", "power_db": 97, "watts": 3}
    return {
        "name": t("New design"),
        "room": [room | surfaces],
        "model": [model],
        "battery": {"standby_w": 10},
    }


def _opened(upload: UploadedFile | None) -> Row:
    if upload is None:
        raise ControlError(t("Choose a room file first."))
    if (upload.size or 0) <= MOST_BYTES:
        document: Row = desk.call("rooms.read", safe_name(upload.name or ""), upload.read())
        if inputs(document) <= MOST_INPUTS:
            return document
    raise ControlError(t("This file is too large for the page. Use the command `uvaha room`."))


def _work_out(form: RoomForm, propose: bool) -> Row | None:
    """A proposal goes into the form, to be edited and checked again."""
    try:
        keys = form.document | {"language": language()}
        results: Row = desk.call("rooms.work_out", UNNAMED, keys, propose)
    except ControlError as error:
        form.refusal = str(error).removeprefix(f"{UNNAMED}: ")
        return None
    if inputs(results["document"]) <= MOST_INPUTS:
        form.document = results["document"]
    else:
        results["remarks"].append(t("The proposal is too large for the form. Download it."))
    results["file_name"] = safe_name(results["document"]["name"])
    results["working"] = [_in_rows(block) for block in results["working"]]
    for _, figure in results["maps"]:
        figure["drawn"] = figure["shapes"].partition(">")[2].removesuffix("</svg>")
    return results


def _in_rows(block: Row) -> Row:
    """A table for paper has its cells in one list."""
    if block["kind"] != "table":
        return block
    layout, cells = block["layout"], [*block["cells"], *block["total"]]
    rows = [cells[at : at + len(layout)] for at in range(0, len(cells), len(layout))]
    heads = [head.replace(" / ", " ") for head in block["heads"]]
    first, *others = (list(zip(row, layout, strict=True)) for row in (heads, *rows))
    return block | {"heads": first, "rows": others}
