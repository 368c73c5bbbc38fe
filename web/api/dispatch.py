"""Sounding, stopping and following activations."""

from dataclasses import replace
from typing import Any

from django.db import OperationalError
from django.db.models import QuerySet
from django.http import HttpRequest
from ninja import Header, Router, Status
from ninja.pagination import paginate

from control.dispatch import activations, approval
from control.dispatch.models import Activation
from control.dispatch.preview import Preview, preview, scenario_report
from control.dispatch.summary import deliveries_of, summarise
from web.api.auth import dispatcher_name, scope_of
from web.api.pages import Pages
from web.api.schemas import ActivationIn, ActivationOut, ApprovalIn, DeliveryOut, ScenarioOut
from web.pages.sentences import sentence

router = Router(tags=["Dispatch"])


class ActivationPages(Pages):
    def paginate_queryset(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        page = super().paginate_queryset(*arguments, **options)
        return {**page, "items": summarise(list(page["items"]), scope_of(options["request"]))}


def _shown(request: HttpRequest, activation: Activation) -> dict[str, Any]:
    return summarise([activation], scope_of(request))[0]


@router.post("/activations", response={frozenset({200, 201, 202}): ActivationOut})
def activate(
    request: HttpRequest,
    body: ActivationIn,
    key: str | None = Header(None, alias="Idempotency-Key", min_length=1, max_length=200),  # type: ignore[type-arg]
) -> Status[dict[str, Any]]:
    """Sound a signal: 201, or 202 if it waits for approval.

    A repeat with the same Idempotency-Key returns the first, with 200.
    """
    activation, created = activations.submit(
        body.request(), actor=dispatcher_name(request), scope=scope_of(request), key=key
    )
    status = 200 if not created else 201 if activation.number else 202
    try:
        return Status(status, _shown(request, activation))
    except OperationalError as error:
        raise activations.NotStored(
            f"Activation {activation.pk} is stored and will sound, but the database then failed."
        ) from error


@router.post("/activations/preview", response=Preview)
def preview_activation(request: HttpRequest, body: ActivationIn) -> Preview:
    """What the same request would do, and which units would fall short. Nothing sounds."""
    found = preview(body.request(), scope_of(request))
    return replace(found, warnings=[sentence(warning) for warning in found.warnings])


@router.get("/activations", response=list[ActivationOut])
@paginate(ActivationPages)
def list_activations(request: HttpRequest) -> QuerySet[Activation]:
    """The newest first."""
    return scope_of(request).activations().order_by("-pk")


@router.get("/activations/{id}", response=ActivationOut)
def get_activation(request: HttpRequest, id: int) -> dict[str, Any]:
    return _shown(request, activations.find_activation(id, scope_of(request)))


@router.get("/activations/{id}/deliveries", response=list[DeliveryOut])
@paginate(Pages)
def list_deliveries(request: HttpRequest, id: int) -> QuerySet[Any]:
    """Each unit's progress, problems first."""
    scope = scope_of(request)
    return deliveries_of(activations.find_activation(id, scope), scope)


@router.post("/activations/{id}/stop", response=ActivationOut)
def stop_activation(request: HttpRequest, id: int) -> dict[str, Any]:
    """Silence it in your regions, or cancel it if it waits. This is not an all-clear."""
    stopped = activations.stop(id, actor=dispatcher_name(request), scope=scope_of(request))
    return _shown(request, stopped)


@router.post("/activations/{id}/correct", response={frozenset({200, 201}): ActivationOut})
def correct_activation(request: HttpRequest, id: int) -> Status[dict[str, Any]]:
    """Stop a false alarm and sound the correction on the same units. Returns the correction."""
    correction, created = activations.correct(
        id, actor=dispatcher_name(request), scope=scope_of(request)
    )
    return Status(201 if created else 200, _shown(request, correction))


@router.post("/activations/{id}/approve", response=ActivationOut)
def approve_activation(
    request: HttpRequest, id: int, body: ApprovalIn | None = None
) -> dict[str, Any]:
    """Let a pending activation sound now."""
    approved = approval.approve(
        id,
        actor=dispatcher_name(request),
        scope=scope_of(request),
        override=body.override if body else None,
    )
    return _shown(request, approved)


@router.get("/scenarios", response=list[ScenarioOut])
@paginate(Pages)
def list_scenarios(request: HttpRequest) -> list[dict[str, Any]]:
    return scenario_report(scope_of(request))
