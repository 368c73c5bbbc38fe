"""What every change to the library shares."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import DatabaseError, transaction

from control import ControlError
from control.library import store
from control.library.models import Message, OwnSignal, Revision
from control.signals.contents import MAX_LIST_BYTES


@contextmanager
def editing() -> Iterator[None]:
    """One change at a time. An activation may be waiting to write, so do slow work beforehand."""
    try:
        with transaction.atomic():
            Revision.objects.update_or_create(pk=1, defaults={"token": secrets.token_hex(16)})
            Message.objects.filter(removed_at__lt=store.kept_since()).delete()
            OwnSignal.objects.filter(removed_at__lt=store.kept_since()).update(listed=False)
            yield
            if len(store.contents().dump()) > MAX_LIST_BYTES:
                raise ControlError("The list of signals and messages would be too long for units.")
    except DatabaseError as error:
        raise ControlError(f"The change could not be stored: {error}.") from error
