"""Sessions, stored under their keys' hashes, so that a copy of the database signs nobody in."""

from typing import Any

from asgiref.sync import sync_to_async
from django.conf import settings
from django.contrib.auth import get_user
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.http import HttpRequest
from django.utils import timezone

from web.accounts.models import User, digest


class SessionStore(db.SessionStore):
    def load(self) -> dict[str, Any]:
        live = Session.objects.filter(expire_date__gt=timezone.now())
        if found := live.filter(pk=_stored_as(self.session_key)).first():
            return self.decode(found.session_data)
        self._session_key = None
        return {}

    async def aload(self) -> dict[str, Any]:
        return await sync_to_async(self.load)()

    def exists(self, session_key: str) -> bool:
        return super().exists(_stored_as(session_key))

    def create_model_instance(self, data: dict[str, Any]) -> Any:
        row = super().create_model_instance(data)
        row.session_key = _stored_as(row.session_key)
        return row

    def delete(self, session_key: str | None = None) -> None:
        super().delete(_stored_as(session_key or self.session_key))


def signed_in(request: HttpRequest) -> User | None:
    """Read afresh, so it notices a sign-out, a new password or a user who was shut out."""
    again = HttpRequest()
    again.session = SessionStore(request.COOKIES.get(settings.SESSION_COOKIE_NAME))
    return user if isinstance(user := get_user(again), User) else None


def _stored_as(session_key: str | None) -> str:
    return digest(session_key or "")[:40]  # the column's width
