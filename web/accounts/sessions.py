"""Who a browser's cookie stands for, outside the middleware that usually says so."""

from django.conf import settings
from django.contrib.auth import get_user
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest

from web.accounts.models import User


def signed_in(request: HttpRequest) -> User | None:
    """Read afresh, so it notices a sign-out, a new password or a user who was shut out."""
    again = HttpRequest()
    again.session = SessionStore(request.COOKIES.get(settings.SESSION_COOKIE_NAME))
    return user if isinstance(user := get_user(again), User) else None
