"""API tokens, and the part of its user's rights that each one carries."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from control import ControlError
from control.dispatch.areas import find_regions
from control.dispatch.scope import Scope
from control.logbook.models import record
from web.accounts.models import Right, Token, User, digest

MAX_TOKENS, MAX_DAYS, MAX_NAME_LENGTH = 50, 3650, 100


@dataclass(frozen=True)
class Caller:
    """A user, as far as a token lets them act. A session has all of their rights."""

    user: User
    right: str = Right.DISPATCH
    regions: frozenset[int] | None = None

    def scope(self) -> Scope:
        return self.user.scope() & Scope(self.regions)


def caller_with(secret: str) -> Caller | None:
    valid = Token.objects.exclude(expires_at__lte=timezone.now()).filter(user__is_active=True)
    if not (token := valid.filter(digest=digest(secret)).select_related("user").first()):
        return None
    regions = frozenset(token.regions.values_list("pk", flat=True))
    return Caller(token.user, token.right, regions or None)


def add_token(
    user: User,
    name: str,
    *,
    right: str,
    regions: Collection[str] = (),
    days: int | None = None,
    actor: str,
) -> str:
    if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
        raise ControlError(f"Say what the token is for, in 1 to {MAX_NAME_LENGTH} characters.")
    if right not in user.rights:
        raise ControlError(f"A token of {user.username} may only: {', '.join(user.rights)}.")
    if days is not None and not 1 <= days <= MAX_DAYS:
        raise ControlError(f"A token lasts from 1 to {MAX_DAYS} days, or until it is revoked.")
    region_ids, secret = find_regions(regions, user.scope()), new_secret()
    expires_at = timezone.now() + timedelta(days=days) if days else None
    with transaction.atomic():
        if user.tokens.count() >= MAX_TOKENS:
            raise ControlError(f"A user may have {MAX_TOKENS} tokens. Revoke one first.")
        values = {"name": name, "right": right, "expires_at": expires_at}
        Token.objects.create(user=user, digest=digest(secret), **values).regions.set(region_ids)
        details = {"right": right, "regions": sorted(set(regions)), "days": days}
        record("token-added", actor, user=user.username, token=name, **details)
    return secret


def revoke_token(token: Token, *, actor: str) -> None:
    with transaction.atomic():
        token.delete()
        record("token-revoked", actor, user=token.user.username, token=token.name)


def new_secret() -> str:
    return f"uvaha_{secrets.token_urlsafe(32)}"
