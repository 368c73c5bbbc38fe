"""What other systems poll."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.cache import add_never_cache_headers
from ninja import Router, Schema

from control.notify import metrics
from control.notify.fault_output import all_is_well
from web.api.auth import scope_of
from web.api.schemas import answers_with

router = Router()


class SystemFault(Schema):
    fault: bool


@router.get("/metrics", openapi_extra=answers_with("text/plain"))
def read_metrics(request: HttpRequest) -> HttpResponse:
    """In Prometheus's text format, for the user's regions."""
    return HttpResponse(metrics.exposition(scope_of(request)), metrics.CONTENT_TYPE)


# No token: checking one needs the database, whose failure this must be able to report.
@router.get("/system-fault", auth=None, response={200: SystemFault, 503: SystemFault})
def read_system_fault(request: HttpRequest) -> HttpResponse:
    """200 only while all is well. Take any other answer, or none, for a fault."""
    well = all_is_well()
    response = JsonResponse({"fault": not well}, status=200 if well else 503)
    add_never_cache_headers(response)
    return response
