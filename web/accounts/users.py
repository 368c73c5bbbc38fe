"""Making users."""

import secrets
from dataclasses import dataclass

from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction

from control import ControlError
from control.logbook.models import record
from web.accounts.models import Role, Token, User, digest


@dataclass(frozen=True)
class Credentials:
    name: str
    role: str
    password: str
    token: str


def add_user(name: str, role: str, *, actor: str, reset: bool = False) -> Credentials:
    """Make a user with a new password and token. `reset` replaces those of an existing user."""
    if role not in Role.values:
        raise ControlError(f"Unknown role {role!r}. The roles are: {', '.join(Role.values)}.")
    name = User.normalize_username(name)
    try:
        User._meta.get_field("username").clean(name, None)
    except ValidationError:
        raise ControlError("A user's name is 1 to 150 letters, digits and @.+-_ signs.") from None
    made = Credentials(name, role, secrets.token_urlsafe(15), f"uvaha_{secrets.token_urlsafe(32)}")
    values = {"role": role, "password": make_password(made.password)}
    with transaction.atomic():
        if not reset and User.objects.filter(username=name).exists():
            raise ControlError(f"There is a user {name!r} already. --reset replaces its secrets.")
        user, created = User.objects.update_or_create(username=name, defaults=values)
        user.tokens.all().delete()
        Token.objects.create(user=user, digest=digest(made.token))
        record("user-added" if created else "user-reset", actor, user=name, role=role)
    return made
