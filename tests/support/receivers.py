"""Those who get notices: aiosmtpd's mail server and Python's HTTP server, on loopback."""

import email
import email.policy
import ssl
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from control.logbook.models import record_many
from control.notify.worker import Sender
from tests.support.waiting import free_ports

SENDER = "Sirens <sirens@example.org>"


def self_signed(folder):
    """A server's context for 127.0.0.1, and the file that makes a client trust it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), timedelta(days=1)
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    hosts = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    certificate = draft.add_extension(hosts, critical=False).sign(key, hashes.SHA256())
    pem, path = serialization.Encoding.PEM, folder / "server.pem"
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    path.write_bytes(certificate.public_bytes(pem) + key.private_bytes(pem, *plain))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context, path


class Mailbox:
    def __init__(self, **options):
        self.mails, self.offered, self.answer, self.unknown = [], [], "250 OK", set()
        self.port = free_ports(1)[0]
        self.url = f"smtp+plain://127.0.0.1:{self.port}"
        self._server = Controller(
            self, "127.0.0.1", self.port, server_hostname="test", ready_timeout=30, **options
        )
        self._server.start()

    def close(self):
        self._server.stop()

    def subjects(self):
        return [mail["Subject"].strip() for mail in self.mails]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.offered.append(mail)
        if self.answer.startswith("250"):
            self.mails.append(mail)
        return self.answer


class Endpoint:
    """`answer` takes the handler, and returns a status; or None, if it has answered itself."""

    def __init__(self, tls=None):
        self.requests, self.headers, self.answer = [], {}, lambda handler: 204
        self.closing = threading.Event()
        endpoint = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                self.body = self.rfile.read(int(self.headers["content-length"]))
                request = SimpleNamespace(path=self.path, headers=self.headers, body=self.body)
                endpoint.requests.append(request)
                with suppress(OSError):
                    if status := endpoint.answer(self):
                        self.send_response(status)
                        for name, value in endpoint.headers.items():
                            self.send_header(name, value)
                        self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class Post:
    """The real sender, on the network's clock."""

    def __init__(self, network):
        self.network, self.sender = network, Sender()

    def run(self, after_s=0):
        """Let that time pass, then send all that is due."""
        self.network.now += timedelta(seconds=after_s)
        self.sender.step(self.network.now)
        while self.sender.in_flight:
            for turn in self.sender.in_flight.values():
                turn.result(60)
            self.sender.step(self.network.now)

    def mail_faults(self):
        self.run()
        self.run(11)


@pytest.fixture
def post(network):
    return Post(network)


@pytest.fixture
def mailbox(settings):
    mailbox = Mailbox()
    settings.UVAHA_SMTP_URL, settings.UVAHA_MAIL_FROM = mailbox.url, SENDER
    yield mailbox
    mailbox.close()


@pytest.fixture
def endpoint():
    endpoint = Endpoint()
    yield endpoint
    endpoint.close()


def log_faults(step, *faults):
    """Write faults into the log book. Each gives what differs from a lost mains at the mill."""
    usual = {
        "id": 1,
        "unit": "Mill",
        "region": None,
        "fault": "mains",
        "description": "Mains power lost",
        "priority": "medium",
        "found": "monitoring",
        "held_by": None,
        "units": 0,
        "shelved": False,
    }
    record_many(f"fault-{step}", "system", [usual | fault for fault in faults or [{}]])
