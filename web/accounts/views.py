"""The first run, signing in, one's own account, and the administrator's pages."""

from typing import Any

from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.views import LoginView
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.http.request import split_domain_port
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache

from web.accounts import forms
from web.accounts import users as accounts
from web.accounts.models import Role, User
from web.accounts.roles import ROLES
from web.pages.forms import button, handle, paged, warn
from web.pages.frame import Done, page
from web.pages.words import t

LOOPBACK = "127.0.0.1", "::1", "localhost", "[::1]"
FIRST_PAGES = {"planner": "studies", "technician": "repairs"}


class Secret(Exception):
    """A new password or token, which is shown once and never stored on the way."""


@page()
def start(request: HttpRequest, user: User) -> HttpResponse:
    return redirect(FIRST_PAGES.get(user.role, "console"))


def sign_in(request: HttpRequest) -> HttpResponseBase:
    if not User.objects.exists():
        return redirect("setup")
    return LoginView.as_view(template_name="accounts/sign_in.html")(request)


@never_cache
def setup(request: HttpRequest) -> HttpResponse:
    """Whoever comes first owns the network, so they must be at the server itself."""

    def create(given: dict[str, Any]) -> str:
        name, password = given["name"], given["password"]
        with transaction.atomic():
            if User.objects.exists():
                raise Done
            accounts.add_user(name, Role.ADMIN, password=password, actor=name)
        login(request, User.objects.get(username=name))
        return t("You are the administrator.")

    if User.objects.exists():
        return redirect("start")
    try:
        form = handle(request, forms.FirstUser, create, _is_local(request))
    except Done:
        return redirect("start")
    return render(request, "accounts/setup.html", {"form": form})


@page()
def account(request: HttpRequest, user: User) -> HttpResponse:
    def change(given: dict[str, Any]) -> None:
        accounts.set_password(user, given["password"], actor=user.username)
        update_session_auth_hash(request, user)

    form = handle(request, forms.NewPassword, change, user=user)
    return _with_tokens(request, user, user, "accounts/account.html", {"form": form})


@page("may_administer")
def users(request: HttpRequest, user: User) -> HttpResponse:
    def add(given: dict[str, Any]) -> None:
        made = accounts.add_user(**given, password=accounts.new_password(), actor=user.username)
        warn(request, made.warnings)
        raise Secret(t("The password of {name}", name=made.name), made.password)

    try:
        form = handle(request, forms.NewUser, add)
    except Secret as secret:
        return _show(request, secret)
    listed = paged(request, User.objects.order_by("-is_active", "username"))
    people = [(each, ROLES[each.role], _region_names(each)) for each in listed["rows"]]
    return render(request, "accounts/users.html", listed | {"form": form, "people": people})


@page("may_administer")
def user(request: HttpRequest, admin: User, number: int) -> HttpResponse:
    person, actor = get_object_or_404(User, pk=number), admin.username

    def change(given: dict[str, Any]) -> None:
        warn(request, accounts.change_user(User.objects.get(pk=number), **given, actor=actor))

    def reset(_: str) -> None:
        accounts.set_password(person, password := accounts.new_password(), actor=actor)
        raise Secret(t("The password of {name}", name=person.username), password)

    try:
        button(request, "reset", reset, person != admin)
    except Secret as secret:
        return _show(request, secret)
    codes = list(person.regions.values_list("code", flat=True))
    initial = {"role": person.role, "regions": codes, "active": person.is_active}
    form = handle(request, forms.ChangedUser, change, initial=initial)
    return _with_tokens(request, admin, person, "accounts/user.html", {"form": form})


def _with_tokens(
    request: HttpRequest, actor: User, person: User, template: str, context: dict[str, Any]
) -> HttpResponse:
    def add(given: dict[str, Any]) -> None:
        token = accounts.add_token(person, given["name"], actor=actor.username)
        raise Secret(t("The token for {purpose}", purpose=given["name"]), token)

    def revoke(which: str) -> str:
        for token in person.tokens.all():
            if str(token.pk) == which:
                accounts.revoke_token(token, actor=actor.username)
        return t("Revoked.")

    button(request, "revoke", revoke)
    try:
        form = handle(request, forms.NewToken, add)
    except Secret as secret:
        return _show(request, secret)
    about = {"person": person, "role": ROLES[person.role], "regions": _region_names(person)}
    tokens = {"tokens": person.tokens.order_by("pk"), "token_form": form}
    return render(request, template, context | about | tokens)


def _show(request: HttpRequest, secret: Secret) -> HttpResponse:
    title, value = secret.args
    return render(request, "accounts/secret.html", {"title": title, "secret": value})


def _region_names(person: User) -> str:
    return ", ".join(person.regions.values_list("name", flat=True)) or t("everywhere")


def _is_local(request: HttpRequest) -> bool:
    host, _ = split_domain_port(request.get_host())
    relayed = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "Via"))
    return request.META.get("REMOTE_ADDR") in LOOPBACK and host in LOOPBACK and not relayed
