"""Mail, through Django's SMTP back end."""

import hashlib
import smtplib
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from email.utils import parseaddr
from urllib.parse import unquote, urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.core.mail.backends.smtp import EmailBackend
from django.core.validators import validate_email

from control import ControlError
from control.notify.failure import NotTaken, cause_of
from control.notify.models import Notice, Recipient
from control.notify.wording import compose

TIME_LIMIT_S = 30  # for each reply
PORTS = {"smtp": 587, "smtps": 465, "smtp+plain": 25}
URL_FORM = (
    "UVAHA_SMTP_URL must be smtp://USER:PASSWORD@HOST:PORT (STARTTLS), smtps://... (TLS) or "
    "smtp+plain://HOST:PORT, with the user and the password percent-encoded."
)


class _Smtp(smtplib.SMTP):
    def getreply(self) -> tuple[int, bytes]:
        # The socket's own time-out starts again with each byte that drips in.
        timer = threading.Timer(TIME_LIMIT_S, self._hang_up)
        timer.daemon, self._late = True, False
        timer.start()
        try:
            return super().getreply()
        finally:
            timer.cancel()
            if self._late:
                self.close()
                raise TimeoutError

    def _hang_up(self) -> None:
        self._late = True
        with suppress(OSError):
            if sock := self.sock:
                sock.shutdown(socket.SHUT_RDWR)


class _SmtpTls(_Smtp, smtplib.SMTP_SSL):
    pass


class _Backend(EmailBackend):
    @property
    def connection_class(self) -> type[smtplib.SMTP]:
        return _SmtpTls if self.use_ssl else _Smtp


def check_address(address: str, what: str = "A mail address") -> None:
    with suppress(ValidationError):
        validate_email(address)
        if address.isprintable():
            return
    raise ControlError(f"{what} must be like duty@example.org.")


def check_settings() -> None:
    """Only when mail is wanted: a mistake here must not keep the server from starting."""
    _backend()
    _sender()


def send(recipient: Recipient, notices: Sequence[Notice], now: datetime) -> None:
    """These notices, as one mail."""
    try:
        backend, sender = _backend(), _sender()
    except ControlError as error:
        raise NotTaken(str(error)) from None
    subject, text = compose(recipient, [notice.event for notice in notices], now)
    # The same in every try, so that a mailbox can drop a repeat.
    key = hashlib.sha256(b"".join(notice.key.bytes for notice in notices)).hexdigest()[:32]
    headers = {
        "Message-ID": f"<{key}@uvaha.invalid>",
        "Auto-Submitted": "auto-generated",
        "Content-Language": recipient.language,
    }
    try:
        backend.open()
        message = EmailMessage(subject, text, sender, [recipient.address], headers=headers)
        backend.send_messages([message])
    except OSError as error:  # smtplib's errors are among them
        raise _not_taken(error) from None
    finally:
        with suppress(OSError):  # a mail that was taken is sent, however the server takes leave
            backend.close()


def _not_taken(error: OSError) -> NotTaken:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, words = next(iter(error.recipients.values()))
        return NotTaken(f"SMTP {code} {words.decode(errors='replace')}")
    if isinstance(error, smtplib.SMTPResponseException):
        said = error.smtp_error
        text = said.decode(errors="replace") if isinstance(said, bytes) else said
        refused = isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500
        return NotTaken(f"SMTP {error.smtp_code} {text}", refused=refused)
    if isinstance(error, TimeoutError) or isinstance(error.__context__, TimeoutError):
        return NotTaken(f"no answer within {TIME_LIMIT_S} s")
    return NotTaken(cause_of(error))


def _sender() -> str:
    sender: str = settings.UVAHA_MAIL_FROM
    check_address(parseaddr(sender)[1] if sender.isprintable() else "", "UVAHA_MAIL_FROM")
    return sender


def _backend() -> EmailBackend:
    if not settings.UVAHA_SMTP_URL:
        raise ControlError("UVAHA_SMTP_URL is not set.")
    try:
        url = urlsplit(settings.UVAHA_SMTP_URL)
        port = url.port or PORTS.get(url.scheme)
    except ValueError:
        raise ControlError(URL_FORM) from None
    user, password = unquote(url.username or ""), unquote(url.password or "")
    rest = url.path.strip("/") or url.query or url.fragment
    if url.scheme not in PORTS or not url.hostname or rest or bool(user) != bool(password):
        raise ControlError(URL_FORM)
    if user and url.scheme == "smtp+plain":
        raise ControlError("UVAHA_SMTP_URL: a password is never sent without TLS.")
    if not (user + password).isascii():
        raise ControlError("UVAHA_SMTP_URL: the user and the password must be ASCII.")
    return _Backend(
        host=url.hostname,
        port=port,
        username=user,
        password=password,
        use_tls=url.scheme == "smtp",
        use_ssl=url.scheme == "smtps",
        timeout=TIME_LIMIT_S,
    )
