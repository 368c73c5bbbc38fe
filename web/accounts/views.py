"""One's own account, and the administrator's pages."""

from typing import Any

from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from control import ControlError
from web.accounts import codes, forms, throttle, tokens
from web.accounts import users as accounts
from web.accounts.models import Authenticator, User
from web.accounts.roles import RIGHTS, ROLES
from web.pages.forms import button, handle, paged, warn
from web.pages.frame import Secret, page
from web.pages.words import t

Given = dict[str, Any]


@page()
def account(request: HttpRequest, user: User) -> HttpResponse:
    def change(given: Given) -> None:
        _confirm(request, user, given)
        accounts.set_password(user, given["password"], actor=user.username)
        update_session_auth_hash(request, user)

    def turn_off(given: Given) -> None:
        _confirm(request, user, given)
        codes.turn_off(user, actor=user.username)

    context = {
        "form": handle(request, forms.NewPassword, change),
        "codes_form": handle(request, forms.CodesOff, turn_off),
    }
    return _with_tokens(request, user, user, "accounts/account.html", context)


@page()
def authenticator(request: HttpRequest, user: User) -> HttpResponse:
    """The secret waits in the session until the app has shown that it has it."""
    import segno

    def turn_on(given: Given) -> None:
        _confirm(request, user, given)
        if (step := codes.step_of(secret, given["code"])) is None:
            raise ControlError(t("That is not the app's code. Check the phone's clock."))
        spares = codes.turn_on(user, secret, step)
        del request.session["authenticator"]
        raise Secret(t("Spare codes: each signs you in once without the app"), "\n".join(spares))

    if Authenticator.objects.filter(user=user).exists():
        return redirect("account")
    secret = request.session.setdefault("authenticator", codes.new_secret())
    picture = segno.make(codes.address_for_apps(user, secret)).png_data_uri(scale=5)
    context = {"form": handle(request, forms.CodesOn, turn_on), "secret": secret, "qr": picture}
    return render(request, "accounts/authenticator.html", context)


@page("may_administer")
def users(request: HttpRequest, user: User) -> HttpResponse:
    def add(given: Given) -> None:
        made = accounts.add_user(**given, password=accounts.new_password(), actor=user.username)
        warn(request, made.warnings)
        raise Secret(t("The password of {name}", name=made.name), made.password)

    form = handle(request, forms.NewUser, add)
    everyone = User.objects.select_related("authenticator").order_by("-is_active", "username")
    listed = paged(request, everyone)
    people = [(each, ROLES[each.role], _region_names(each)) for each in listed["rows"]]
    return render(request, "accounts/users.html", listed | {"form": form, "people": people})


@page("may_administer")
def user(request: HttpRequest, admin: User, number: int) -> HttpResponse:
    person, actor = get_object_or_404(User, pk=number), admin.username

    def change(given: Given) -> None:
        warn(request, accounts.change_user(User.objects.get(pk=number), **given, actor=actor))

    def reset(_: str) -> None:
        accounts.set_password(person, password := accounts.new_password(), actor=actor)
        raise Secret(t("The password of {name}", name=person.username), password)

    button(request, "reset", reset, person != admin)
    button(request, "codes-off", lambda _: codes.turn_off(person, actor=actor), person != admin)
    regions = list(person.regions.values_list("code", flat=True))
    initial = {"role": person.role, "regions": regions, "active": person.is_active}
    form = handle(request, forms.ChangedUser, change, initial=initial)
    return _with_tokens(request, admin, person, "accounts/user.html", {"form": form})


def _confirm(request: HttpRequest, user: User, given: Given) -> None:
    """An unattended console must not be enough to take its account over."""
    with throttle.attempt(request, user.username, throttle.session_limits(request)):
        if not user.check_password(given.pop("present")):
            raise ControlError(t("That is not your password."))


def _with_tokens(
    request: HttpRequest, actor: User, person: User, template: str, context: Given
) -> HttpResponse:
    def add(given: Given) -> None:
        _confirm(request, actor, given)
        token = tokens.add_token(person, **given, actor=actor.username)
        raise Secret(t("The token for {purpose}", purpose=given["name"]), token)

    def revoke(which: str) -> str:
        for token in person.tokens.all():
            if str(token.pk) == which:
                tokens.revoke_token(token, actor=actor.username)
        return t("Revoked.")

    button(request, "revoke", revoke)
    context |= {
        "person": person,
        "role": ROLES[person.role],
        "regions": _region_names(person),
        "token_form": handle(request, forms.NewToken, add, user=person),
        "tokens": [
            (token, RIGHTS[token.held_right])
            for token in person.tokens.order_by("pk").prefetch_related("regions")
        ],
    }
    return render(request, template, context)


def _region_names(person: User) -> str:
    return ", ".join(person.regions.values_list("name", flat=True)) or t("everywhere")
