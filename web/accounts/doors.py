"""The first run, and signing in."""

from typing import Any

from django.conf import settings
from django.contrib.auth import authenticate, login
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.http.request import split_domain_port
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache

from control import ControlError
from web.accounts import codes, forms, throttle
from web.accounts.models import Role, User
from web.accounts.users import add_user
from web.pages.forms import handle
from web.pages.frame import Done, page
from web.pages.words import t

LOOPBACK = "127.0.0.1", "::1", "localhost", "[::1]"
FIRST_PAGES = {"planner": "studies", "technician": "repairs"}


@page()
def start(request: HttpRequest, user: User) -> HttpResponse:
    return redirect(FIRST_PAGES.get(user.role, "console"))


@never_cache
def sign_in(request: HttpRequest) -> HttpResponse:
    if not User.objects.exists():
        return redirect("setup")
    onward = request.POST.get("next", request.GET.get("next", ""))
    context = {"name": request.POST.get("username", ""), "next": onward}
    if request.method != "POST":
        return render(request, "accounts/sign_in.html", context)
    try:
        user = _prove(request)
    except ControlError as error:
        answer = render(request, "accounts/sign_in.html", context | {"error": error})
        if isinstance(error, throttle.Throttled):
            answer.status_code, answer["Retry-After"] = 429, error.wait_s
        return answer
    login(request, user)
    request.session.clear_expired()
    is_ours = onward.startswith("/") and url_has_allowed_host_and_scheme(onward, None)
    answer = redirect(onward if is_ours else "start")
    throttle.remember_browser(answer, user.username)
    return answer


def _prove(request: HttpRequest) -> User:
    """The refusal is the same whichever part was wrong."""
    mismatch = ControlError(t("That name, password and code do not match."))
    if not (form := forms.SignIn(request.POST)).is_valid():
        raise mismatch
    given, name = form.cleaned_data, form.cleaned_data["username"]
    with throttle.attempt(request, name, throttle.sign_in_limits(request, name)):
        user = authenticate(request, username=name, password=given["password"])
        if not (isinstance(user, User) and codes.accepts(user, given["code"])):
            raise mismatch
    return user


@never_cache
def setup(request: HttpRequest) -> HttpResponse:
    """Whoever comes first owns the network, so they must be at the server itself."""

    def create(given: dict[str, Any]) -> str:
        name, password = given["name"], given["password"]
        with transaction.atomic():
            if User.objects.exists():
                raise Done
            add_user(name, Role.ADMIN, password=password, actor=name)
        login(request, User.objects.get(username=name))
        return t("You are the administrator.")

    if User.objects.exists():
        return redirect("start")
    try:
        form = handle(request, forms.FirstUser, create, _is_local(request))
    except Done:
        answer = redirect("start")
        if isinstance(request.user, User):
            throttle.remember_browser(answer, request.user.username)
        return answer
    return render(request, "accounts/setup.html", {"form": form})


def _is_local(request: HttpRequest) -> bool:
    host, _ = split_domain_port(request.get_host())
    relayed = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "Via"))
    here = request.META.get("REMOTE_ADDR") in LOOPBACK and host in LOOPBACK
    return here and not relayed and not settings.UVAHA_SITE_URL
