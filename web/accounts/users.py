"""Making and changing users."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass

from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction

from control import ControlError
from control.dispatch.areas import find_regions, storable
from control.fleet.models import Unit
from control.logbook.models import record
from web.accounts import codes, tokens
from web.accounts.models import Right, Role, Token, User, digest


@dataclass(frozen=True)
class Credentials:
    name: str
    role: str
    password: str
    token: str
    regions: list[str]
    warnings: list[str]


def add_user(
    name: str,
    role: str,
    *,
    actor: str,
    regions: Collection[str] = (),
    reset: bool = False,
    password: str | None = None,
) -> Credentials:
    """Make a user with a new password and token, or with no token if it is given a password.

    `reset` replaces those of an existing user.
    """
    if role not in Role.values:
        raise ControlError(f"Unknown role {role!r}. The roles are: {', '.join(Role.values)}.")
    name = User.normalize_username(name)
    try:
        User._meta.get_field("username").clean(name, None)
    except ValidationError:
        raise ControlError("A user's name is 1 to 150 letters, digits and @.+-_ signs.") from None
    named, region_ids = sorted(set(regions)), find_regions(regions)
    password, token = (password, "") if password else (new_password(), tokens.new_secret())
    values = {"role": role, "password": make_password(password)}
    warnings = []
    with transaction.atomic():
        if not reset and User.objects.filter(username=name).exists():
            raise ControlError(f"There is a user {name!r} already. --reset replaces its secrets.")
        user, created = User.objects.update_or_create(username=name, defaults=values)
        if not named and user.regions.exists():
            warnings.append(f"{name} was limited to some regions, and now reaches everywhere.")
        user.regions.set(region_ids)
        user.tokens.all().delete()
        codes.turn_off(user, actor=actor)
        if token:
            Token.objects.create(user=user, digest=digest(token), right=Right.DISPATCH)
        record(
            "user-added" if created else "user-reset", actor, user=name, role=role, regions=named
        )
    return Credentials(name, role, password, token, named, warnings + _gaps())


def change_user(
    user: User, *, role: str, regions: Collection[str], active: bool, actor: str
) -> list[str]:
    """Returns warnings. A user is never deleted, since the log book names them."""
    with transaction.atomic():
        user.role, user.is_active = role, active
        user.save(update_fields=["role", "is_active"])
        user.regions.set(find_regions(regions))
        if not User.objects.filter(role=Role.ADMIN, is_active=True, regions=None).exists():
            raise ControlError("That would leave no administrator for all regions.")
        details = {"role": role, "regions": sorted(regions), "active": active}
        record("user-changed", actor, user=user.username, **details)
    return _gaps()


def set_password(user: User, password: str, *, actor: str) -> None:
    """It ends the user's sessions."""
    user.set_password(password)
    with transaction.atomic():
        user.save(update_fields=["password"])
        record("password-changed", actor, user=user.username)


def new_password() -> str:
    return secrets.token_urlsafe(15)


def find_user(name: str) -> User:
    known = User.objects.filter(username=User.normalize_username(name)) if storable(name) else ()
    for user in known:
        return user
    raise ControlError(f"There is no user {name[:150]!r}. `uvaha user add` makes one.")


def _gaps() -> list[str]:
    if _someone_reaches_everywhere():
        return []
    return ["No dispatcher or admin reaches everywhere. Add one who is limited to no region."]


def _someone_reaches_everywhere() -> bool:
    scopes = [user.scope() for user in User.objects.filter(is_active=True) if user.may_dispatch]
    units = Unit.objects.count()
    return any(scope.roots is None or 0 < units == scope.units().count() for scope in scopes)
