"""Making users."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass

from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction

from control import ControlError
from control.dispatch.areas import find_regions
from control.fleet.models import Unit
from control.logbook.models import record
from web.accounts.models import Role, Token, User, digest


@dataclass(frozen=True)
class Credentials:
    name: str
    role: str
    password: str
    token: str
    regions: list[str]
    warnings: list[str]


def add_user(
    name: str, role: str, *, actor: str, regions: Collection[str] = (), reset: bool = False
) -> Credentials:
    """Make a user with a new password and token. `reset` replaces those of an existing user."""
    if role not in Role.values:
        raise ControlError(f"Unknown role {role!r}. The roles are: {', '.join(Role.values)}.")
    name = User.normalize_username(name)
    try:
        User._meta.get_field("username").clean(name, None)
    except ValidationError:
        raise ControlError("A user's name is 1 to 150 letters, digits and @.+-_ signs.") from None
    codes, region_ids = sorted(set(regions)), find_regions(regions)
    password, token = secrets.token_urlsafe(15), f"uvaha_{secrets.token_urlsafe(32)}"
    values = {"role": role, "password": make_password(password)}
    warnings = []
    with transaction.atomic():
        if not reset and User.objects.filter(username=name).exists():
            raise ControlError(f"There is a user {name!r} already. --reset replaces its secrets.")
        user, created = User.objects.update_or_create(username=name, defaults=values)
        if not codes and user.regions.exists():
            warnings.append(f"{name} was limited to some regions, and now reaches everywhere.")
        user.regions.set(region_ids)
        user.tokens.all().delete()
        Token.objects.create(user=user, digest=digest(token))
        record(
            "user-added" if created else "user-reset", actor, user=name, role=role, regions=codes
        )
    if not _someone_reaches_everywhere():
        warnings.append("No dispatcher or admin reaches everywhere. Add one without --region.")
    return Credentials(name, role, password, token, codes, warnings)


def _someone_reaches_everywhere() -> bool:
    scopes = [user.scope() for user in User.objects.filter(is_active=True) if user.may_dispatch]
    units = Unit.objects.count()
    return any(scope.roots is None or 0 < units == scope.units().count() for scope in scopes)
