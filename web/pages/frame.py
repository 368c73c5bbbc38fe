"""What is round every page: who may open it, the menu, and the pages that refuse."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import conditional_page, require_safe

from control import ControlError
from web.accounts.models import User
from web.pages.sentences import sentence
from web.pages.words import catalogue, language, later, t

View = Callable[..., HttpResponseBase]


class Done(Exception):
    """A form has done its work, and the browser goes on to this address."""


class Secret(Exception):
    """A title and a new secret, which is shown once and never stored on the way."""


@dataclass(frozen=True)
class Link:
    title: Any
    route: str
    may: str = "is_active"
    also: tuple[str, ...] = ()  # the routes of the pages beneath it


# A section's title, then its pages.
MENU: list[tuple[Any, list[Link]]] = [
    (later("Console"), [Link("", "console")]),
    (
        later("Sirens"),
        [
            Link(later("Repair queue"), "repairs"),
            Link(later("All sirens"), "sirens", also=("siren",)),
            Link(later("Gateways"), "gateways", also=("gateway",)),
            Link(later("Regions"), "regions"),
            Link(later("Sites with a voice alarm"), "sites", also=("site",)),
        ],
    ),
    (
        later("Messages"),
        [
            Link(later("Scenarios"), "scenarios", also=("scenario",)),
            Link(later("Messages and signals"), "messages"),
            Link(later("Player's recordings"), "recordings"),
        ],
    ),
    (
        later("Feeds"),
        [
            Link(later("Alerts"), "alerts"),
            Link(later("Sources"), "sources", also=("source",)),
            Link(later("Rules"), "rules", also=("rule",)),
            Link(later("Area codes"), "geocodes"),
        ],
    ),
    (later("Schedules"), [Link("", "schedules")]),
    (later("Log book"), [Link("", "logbook", also=("entry",))]),
    (later("Instructions"), [Link("", "instructions")]),
    (
        later("Planning"),
        [
            Link(
                later("Studies"),
                "studies",
                "may_plan",
                ("study", "area", "criteria", "models", "plans", "plan", "compare", "commission"),
            ),
            Link(later("Loudspeakers"), "rooms", "may_plan"),
            Link(later("Calculators"), "calculators"),
        ],
    ),
    (later("Users"), [Link("", "users", "may_administer", ("user",))]),
]


def page(may: str = "is_active") -> Callable[[View], View]:
    """The view gets the signed-in user, who has the right that `may` names."""

    def decorate(view: View) -> View:
        @never_cache
        @wraps(view)
        def guarded(request: HttpRequest, **parts: Any) -> HttpResponseBase:
            if not isinstance(user := request.user, User):
                if _is_script(request):
                    return JsonResponse({"detail": t("Sign in again.")}, status=401)
                return redirect_to_login(request.get_full_path())
            require(getattr(user, may))
            try:
                return view(request, user, **parts)
            except Done as done:
                return redirect(str(done))
            except Secret as secret:
                title, value = secret.args
                return render(request, "pages/secret.html", {"title": title, "secret": value})
            except ControlError as error:
                return _refusal(request, 422, t("That cannot be done"), sentence(error))

        return guarded

    return decorate


def require(right: bool) -> None:
    if not right:
        raise PermissionDenied


def context(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    here = request.resolver_match.url_name if request.resolver_match else None
    sections, tabs = [], []
    for title, links in MENU if isinstance(user, User) else ():
        allowed = [link for link in links if getattr(user, link.may)]
        marked = [(link, here in (link.route, *link.also)) for link in allowed]
        if allowed:
            sections.append((title, allowed[0].route, any(current for _, current in marked)))
        if len(allowed) > 1 and sections[-1][2]:
            tabs = marked
    theme = request.COOKIES.get("theme")
    return {
        "user": user if isinstance(user, User) else None,
        "path": request.get_full_path(),
        "language": language(),
        "theme": theme if theme in ("light", "dark") else "",
        "zone": timezone.get_current_timezone_name(),
        "sections": sections,
        "tabs": tabs,
        "tiles": {"url": settings.UVAHA_TILES_URL, "credit": settings.UVAHA_TILES_CREDIT},
    }


@require_safe
@conditional_page
def words(request: HttpRequest, code: str) -> HttpResponse:
    phrases = catalogue("uk", "pages") if code == "uk" else {}
    script = f"globalThis.PHRASES = {json.dumps(phrases, ensure_ascii=False)};"
    return HttpResponse(script, content_type="text/javascript; charset=utf-8")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = t("Your role or your regions do not allow this. An administrator can change them.")
    return _refusal(request, 403, t("Not allowed"), advice)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    advice = t("It may have been removed, or it lies outside your regions.")
    return _refusal(request, 404, t("There is no such page"), advice)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    advice = t("Nothing was changed. Go back, load the page again, and repeat it.")
    return _refusal(request, 403, t("The page was out of date"), advice)


def _refusal(request: HttpRequest, status: int, title: str, text: str) -> HttpResponse:
    if _is_script(request):
        return JsonResponse({"detail": text}, status=status)
    return render(request, "pages/refusal.html", {"title": title, "text": text}, status=status)


def _is_script(request: HttpRequest) -> bool:
    return request.headers.get("Accept") == "application/json" or request.path.startswith("/api/")
