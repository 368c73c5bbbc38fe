"""The API's routes."""

from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.db.models import Count, F, Prefetch, QuerySet
from django.http import HttpRequest, HttpResponse
from ninja import Header, NinjaAPI, Schema, Status
from ninja.openapi.docs import ABS_TPL_PATH, Swagger
from ninja.pagination import LimitOffsetPagination, paginate
from pydantic import Field

from control import ControlError
from control.dispatch import activations
from control.dispatch.models import Activation
from control.dispatch.summary import summarise
from control.fleet.models import Region
from control.health.overview import standing_faults, units_with_health
from web.api.auth import BearerToken, ConsoleSession, dispatcher_name
from web.api.schemas import ActivationIn, ActivationOut, FaultOut, RegionOut, UnitOut


class LocalSwagger(Swagger):
    """Unless it is an installed app, ninja would load this page's scripts from a CDN."""

    template_cdn = str(ABS_TPL_PATH / "swagger.html")


api = NinjaAPI(
    title="Uvaha",
    version="1",
    auth=[BearerToken(), ConsoleSession()],
    docs=LocalSwagger({"validatorUrl": None}),
)

STATUS_CODES = {
    activations.UnknownActivation: 404,
    activations.KeyReused: 409,
    activations.NotStored: 503,
}


@api.exception_handler(ControlError)
def refuse(request: HttpRequest, error: ControlError) -> HttpResponse:
    status = STATUS_CODES.get(type(error), 422)
    return api.create_response(request, {"detail": str(error)}, status=status)


@api.exception_handler(RequestDataTooBig)
def refuse_size(request: HttpRequest, error: RequestDataTooBig) -> HttpResponse:
    return api.create_response(request, {"detail": "The request is too large."}, status=413)


class Pages(LimitOffsetPagination):
    class Input(Schema):
        limit: int = Field(100, ge=1, le=10_000)
        offset: int = Field(0, ge=0, lt=1 << 31)


class ActivationPages(Pages):
    def paginate_queryset(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        page = super().paginate_queryset(*arguments, **options)
        return {**page, "items": summarise(list(page["items"]))}


@api.post("/activations", response={200: ActivationOut, 201: ActivationOut})
def activate(
    request: HttpRequest,
    body: ActivationIn,
    key: str | None = Header(None, alias="Idempotency-Key", min_length=1, max_length=200),  # type: ignore[type-arg]
) -> Status[dict[str, Any]]:
    """Sound a signal. A repeat with the same Idempotency-Key returns the first, with 200."""
    activation, created = activations.activate(
        body.regions,
        body.signal,
        body.mode,
        body.seconds,
        actor=dispatcher_name(request),
        idempotency_key=key,
    )
    return Status(201 if created else 200, summarise([activation])[0])


@api.get("/activations", response=list[ActivationOut])
@paginate(ActivationPages)
def list_activations(request: HttpRequest) -> QuerySet[Activation]:
    """The newest first."""
    return Activation.objects.order_by("-pk")


@api.get("/activations/{id}", response=ActivationOut)
def get_activation(request: HttpRequest, id: int) -> dict[str, Any]:
    return summarise([activations.find_activation(id)])[0]


@api.post("/activations/{id}/stop", response=ActivationOut)
def stop_activation(request: HttpRequest, id: int) -> dict[str, Any]:
    """Silence an activation. This is not an all-clear, and repeating it does no harm."""
    return summarise([activations.stop(id, actor=dispatcher_name(request))])[0]


@api.get("/units", response=list[UnitOut])
@paginate(Pages)
def list_units(request: HttpRequest) -> QuerySet[Any]:
    return units_with_health().prefetch_related(Prefetch("regions", Region.objects.only("code")))


@api.get("/regions", response=list[RegionOut])
@paginate(Pages)
def list_regions(request: HttpRequest) -> QuerySet[Any]:
    regions = Region.objects.only("code", "name").order_by("code")
    return regions.annotate(parent_code=F("parent__code"), unit_count=Count("units"))


@api.get("/faults", response=list[FaultOut])
@paginate(Pages)
def list_faults(request: HttpRequest) -> QuerySet[Any]:
    """The standing faults, the gravest first."""
    return standing_faults()
