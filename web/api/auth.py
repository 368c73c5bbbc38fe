"""Who is asking: the bearer of a token, or the console's signed-in user."""

from django.conf import settings
from django.http import HttpRequest
from ninja.errors import HttpError
from ninja.security import HttpBearer, SessionAuth

from control.dispatch.scope import Scope
from web.accounts.models import User, digest


class BearerToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        return User.objects.filter(tokens__digest=digest(token), is_active=True).first()


class ConsoleSession(SessionAuth):
    def __call__(self, request: HttpRequest) -> object:
        # Otherwise a missing or wrong token would be reported as a failed CSRF check.
        if (
            "Authorization" in request.headers
            or settings.SESSION_COOKIE_NAME not in request.COOKIES
        ):
            return None
        return super().__call__(request)


def user_of(request: HttpRequest) -> User:
    user: User = request.auth  # type: ignore[attr-defined]
    return user


def scope_of(request: HttpRequest) -> Scope:
    return user_of(request).scope()


def dispatcher_name(request: HttpRequest) -> str:
    user = user_of(request)
    if not user.may_dispatch:
        raise HttpError(403, f"The role {user.role} may not sound or stop sirens.")
    return user.username


def maintainer_name(request: HttpRequest) -> str:
    user = user_of(request)
    if not user.may_maintain:
        raise HttpError(403, f"The role {user.role} may not handle faults or write in the records.")
    return user.username


def editor_name(request: HttpRequest) -> str:
    """Every region plays the same messages, so one region's dispatcher may not change them."""
    user = user_of(request)
    if not user.may_edit_messages:
        raise HttpError(403, "Only an admin or dispatcher for all regions may change messages.")
    return user.username
