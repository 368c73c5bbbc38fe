"""What a request is told when the database fails and nothing nearer has said more."""

import logging

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.deprecation import MiddlewareMixin

from web.pages.words import t

log = logging.getLogger(__name__)


class DatabaseOutage(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError | InterfaceError):
            return None
        log.warning("The database failed (%s)", error)
        text = t(
            "The database does not answer, so this was not done. Try again. To sound or stop "
            "sirens meanwhile, use `uvaha emergency` on a server."
        )
        # No template: the frame of a page needs the database.
        if "text/html" in request.headers.get("Accept", ""):
            answer = HttpResponse(text, content_type="text/plain; charset=utf-8", status=503)
            answer["Refresh"] = 5
            return answer
        return JsonResponse({"detail": text}, status=503)
