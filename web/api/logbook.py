"""Reading and exporting the log book, writing in it, and after-action reports."""

import io
from typing import Any, Literal

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from ninja import Query, Router, Schema, Status
from ninja.pagination import paginate
from pydantic import ConfigDict, Field

from control import ControlError
from control.dispatch.activations import find_activation
from control.dispatch.after_action import report
from control.logbook import export, remedies
from control.logbook.models import Entry
from control.logbook.reading import plain
from web import after_action, logbook
from web.api.auth import maintainer_name, scope_of
from web.api.pages import Pages
from web.api.schemas import answers_with

router = Router(tags=["Log book"])

# An answer is built in memory. The command has no such limit.
MAX_CSV_ENTRIES = 50_000


class Filters(Schema):
    since: str | None = Field(None, description="ISO 8601; UTC unless it has an offset")
    until: str | None = Field(None, description="A date includes that whole day")
    kind: list[str] = []
    unit: str | None = None

    def selection(self) -> logbook.Selection:
        return logbook.Selection(self.since, self.until, self.kind, self.unit)


class EntryOut(Schema):
    id: int
    at: str
    kind: str
    actor: str
    unit: str | None
    summary: str
    details: dict[str, Any]
    previous: str
    hash: str
    version: int


class UnsignedOut(Schema):
    entry: int
    at: str
    unit: str | None
    region: str | None
    fault: str | None
    lacks: Literal["remedy", "countersignature"]
    remedy: str | None
    remedy_by: str | None


class RemedyIn(Schema):
    model_config = ConfigDict(extra="forbid")

    text: str


class NoteIn(RemedyIn):
    entry: int | None = None
    unit: str | None = None
    region: str | None = None


class EntryPages(Pages):
    def paginate_queryset(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        page = super().paginate_queryset(*arguments, **options)
        return {**page, "items": [plain(entry) for entry in page["items"]]}


class UnsignedPages(Pages):
    def paginate_queryset(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        page = super().paginate_queryset(*arguments, **options)
        return {**page, "items": remedies.described(list(page["items"]))}


@router.get("/logbook", response=list[EntryOut])
@paginate(EntryPages)
def list_entries(request: HttpRequest, filters: Query[Filters]) -> QuerySet[Entry]:
    """The newest first."""
    return filters.selection().entries(scope_of(request)).order_by("-pk")


@router.get("/logbook/export", openapi_extra=answers_with("text/csv", "application/pdf"))
def export_entries(
    request: HttpRequest,
    filters: Query[Filters],
    format: Literal["csv", "pdf"] = "csv",
    semicolons: bool = False,
) -> HttpResponse:
    """The oldest first: up to 50,000 as CSV, or 2,000 as PDF."""
    scope, selection = scope_of(request), filters.selection()
    entries = selection.entries(scope)
    if format == "pdf":
        content = export.as_pdf(entries, selection.in_words(scope))[0]
        return _file(content, "application/pdf", "logbook.pdf")
    if (count := entries.count()) > MAX_CSV_ENTRIES:
        raise ControlError(
            f"An answer holds {MAX_CSV_ENTRIES:,} entries, and these are {count:,}. "
            "Choose a shorter time, or use `uvaha logbook export`."
        )
    text = io.StringIO(newline="")
    export.write_csv(entries, text, semicolons=semicolons)
    return _file(text.getvalue(), "text/csv; charset=utf-8", "logbook.csv")


@router.get("/logbook/unsigned", response=list[UnsignedOut])
@paginate(UnsignedPages)
def list_unsigned(request: HttpRequest) -> QuerySet[Any]:
    """The faults that lack a remedy or a countersignature, the oldest first."""
    return remedies.unsigned_faults(logbook.visible(scope_of(request)))


@router.post("/logbook/notes", response={201: EntryOut})
def write_note(request: HttpRequest, body: NoteIn) -> Status[dict[str, Any]]:
    """Free text, perhaps on an entry, a unit or a region."""
    actor, scope = maintainer_name(request), scope_of(request)
    number = logbook.write_note(
        body.text, body.entry, body.unit, body.region, actor=actor, scope=scope
    )
    return Status(201, plain(Entry.objects.get(pk=number)))


@router.post("/logbook/{int:id}/remedy", response={201: EntryOut})
def write_remedy(request: HttpRequest, id: int, body: RemedyIn) -> Status[dict[str, Any]]:
    """Say what was done about the fault that this entry raised."""
    actor, fault = maintainer_name(request), logbook.find_entry(id, scope_of(request))
    number = remedies.write_remedy(fault, body.text, actor=actor)
    return Status(201, plain(Entry.objects.get(pk=number)))


@router.post("/logbook/{int:id}/countersign", response=EntryOut)
def countersign(request: HttpRequest, id: int) -> dict[str, Any]:
    """Sign the latest remedy of the fault that this entry raised. It is harmless to repeat."""
    fault = logbook.find_entry(id, scope_of(request))
    # The responsible person may be an official who can otherwise only look.
    actor = maintainer_name(request, or_user=logbook.responsible(fault))
    return plain(Entry.objects.get(pk=logbook.countersign(fault, actor=actor)))


@router.get(
    "/activations/{id}/report",
    response=dict[str, Any],
    openapi_extra=answers_with("text/plain", "application/pdf"),
)
def get_report(
    request: HttpRequest, id: int, format: Literal["json", "text", "pdf"] = "json"
) -> dict[str, Any] | HttpResponse:
    """The after-action report: who, when, which units, how fast and how many people."""
    scope = scope_of(request)
    made = report(find_activation(id, scope), scope)
    if format == "pdf":
        return _file(after_action.as_pdf(made), "application/pdf", f"activation-{id}.pdf")
    if format == "text":
        return HttpResponse(after_action.as_text(made), content_type="text/plain; charset=utf-8")
    return made


def _file(content: str | bytes, media_type: str, name: str) -> HttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return HttpResponse(content, content_type=media_type, headers=headers)
