"""Importing regions and sirens from files that an administrator sends."""

import tempfile
from pathlib import Path
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest

from web.pages.forms import Files, Form
from web.pages.sentences import sentence
from web.pages.uploads import save_upload
from web.pages.words import later, t
from web.planner import desk


class Import(Form):
    crs = forms.CharField(
        label=later("Coordinate system"),
        required=False,
        max_length=100,
        help_text=later("Only if the file does not say, as in EPSG:32636."),
    )


class RegionFiles(Import):
    do, submit, field_order = "import", later("Import the regions"), ["upload"]
    upload = Files(
        label=later("Files of regions"),
        help_text=later("Polygons with the columns code, name and parent, or Ukraine's KATOTTG."),
    )


class SirenList(Import):
    do, submit, field_order = "import", later("Import the sirens"), ["upload"]
    upload = Files(
        label=later("List of sirens"),
        help_text=later("A table or GIS file with name, lat and lon. Known names are updated."),
    )
    simulated = forms.BooleanField(label=later("Simulated sirens, for practice"), required=False)


def import_files(request: HttpRequest, task: str, given: dict[str, Any], actor: str) -> str:
    options = {key: value for key, value in given.items() if key != "upload"}
    with tempfile.TemporaryDirectory() as folder:
        for file in given["upload"]:
            save_upload(file, Path(folder))
        created, updated, warnings = desk.call(f"fleet.{task}", Path(folder), actor, **options)
    if warnings:  # as one, since a report may have fifty lines
        messages.warning(request, "\n".join(map(sentence, warnings)))
    return t("Imported. New: {created}. Updated: {updated}.", created=created, updated=updated)
