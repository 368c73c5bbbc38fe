"""Who is asking: the bearer of a token, or the console's signed-in user."""

from django.conf import settings
from django.http import HttpRequest
from ninja.errors import HttpError
from ninja.security import HttpBearer, SessionAuth

from control.dispatch.models import Delivery
from control.dispatch.scope import Scope
from web.accounts.models import Right, User
from web.accounts.tokens import Caller, caller_with


class BearerToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> Caller | None:
        return caller_with(token)


class ConsoleSession(SessionAuth):
    def __call__(self, request: HttpRequest) -> Caller | None:
        # Otherwise a missing or wrong token would be reported as a failed CSRF check.
        if (
            "Authorization" in request.headers
            or settings.SESSION_COOKIE_NAME not in request.COOKIES
        ):
            return None
        return Caller(user) if isinstance(user := super().__call__(request), User) else None


def scope_of(request: HttpRequest) -> Scope:
    return _caller(request).scope()


def dispatcher_name(request: HttpRequest) -> str:
    caller = _caller(request)
    if not caller.user.may_dispatch:
        raise HttpError(403, f"The role {caller.user.role} may not sound or stop sirens.")
    if caller.right != Right.DISPATCH:
        raise HttpError(403, "This token may not sound or stop sirens.")
    return caller.user.username


def speaker_name(request: HttpRequest, activation_id: int) -> str:
    """A token for some regions may not use a wider channel that its user has keyed elsewhere."""
    name, caller = dispatcher_name(request), _caller(request)
    if caller.regions:
        deliveries = Delivery.objects.filter(activation__pk=min(activation_id, 1 << 62))
        if deliveries.exclude(caller.scope().holds("unit")).exists():
            raise HttpError(403, "This channel reaches beyond the token's regions.")
    return name


def maintainer_name(request: HttpRequest, or_user: str | None = None) -> str:
    """`or_user` may do it whatever their role."""
    user = (caller := _caller(request)).user
    if not (user.may_maintain or user.username == or_user):
        raise HttpError(403, f"The role {user.role} may not handle faults or write in the records.")
    if caller.right == Right.READ:
        raise HttpError(403, "This token may only read.")
    return user.username


def editor_name(request: HttpRequest) -> str:
    """Every region plays the same messages, so one region's dispatcher may not change them."""
    caller = _caller(request)
    if not caller.user.may_edit_messages or caller.regions:
        raise HttpError(403, "Only an admin or dispatcher for all regions may change messages.")
    return dispatcher_name(request)


def _caller(request: HttpRequest) -> Caller:
    caller: Caller = request.auth  # type: ignore[attr-defined]
    return caller
