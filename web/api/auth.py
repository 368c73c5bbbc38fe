"""Who is asking: the bearer of a token, or the console's signed-in user."""

from django.conf import settings
from django.http import HttpRequest
from ninja.errors import HttpError
from ninja.security import HttpBearer, SessionAuth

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


def dispatcher_name(request: HttpRequest) -> str:
    user: User = request.auth  # type: ignore[attr-defined]
    if not user.may_dispatch:
        raise HttpError(403, f"The role {user.role} may not sound or stop sirens.")
    return user.username
