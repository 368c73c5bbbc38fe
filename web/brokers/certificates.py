"""A broker's certificate: the operator's own, or one from a CA kept in the home."""

import hmac
import ipaddress
import logging
import ssl
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from django.conf import settings

from control import ControlError
from control.fleet.enrolment import ca_file, named_ca
from control.fleet.keys import load_keys
from control.unit.files import write_atomically

log = logging.getLogger(__name__)

# The key and the certificates, in the broker's directory.
BROKER_PEM = "tls.pem"
ROUTES_PEM, ROUTES_CA_PEM = "routes.pem", "routes-ca.pem"
# Units ignore dates. These keep other clients from refusing it; the second means "no end".
VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
VALID_UNTIL = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)

Key = ec.EllipticCurvePrivateKey


def prepare_certificate(names: Iterable[str], folder: Path | None = None) -> str | None:
    """For the broker in `folder`, or the embedded one. Returns the CA for units to trust.

    None means their system's.
    """
    folder = folder or Path(settings.UVAHA_HOME) / "broker"
    folder.mkdir(mode=0o700, exist_ok=True)
    if settings.UVAHA_TLS_CERT or settings.UVAHA_TLS_KEY:
        _renew(folder / BROKER_PEM, _named_pair())
        return named_ca()
    ca_key, ca = _stored_authority(ca_file())
    _renew(folder / BROKER_PEM, _issue(names, ca_key, ca, [ExtendedKeyUsageOID.SERVER_AUTH]))
    return ca.public_bytes(serialization.Encoding.PEM).decode()


def prepare_routes(name: str, folder: Path) -> None:
    """Nodes vouch for each other by a CA apart, whoever made the certificate that units see."""
    ca_key, ca = _derive_authority("Uvaha routes CA")
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    _renew(folder / ROUTES_CA_PEM, ca.public_bytes(serialization.Encoding.PEM))
    _renew(folder / ROUTES_PEM, _issue([name], ca_key, ca, uses))


def _renew(path: Path, content: bytes) -> None:
    try:
        write_atomically(path, content)
    except OSError as error:
        if not path.exists():
            raise
        log.warning("%s cannot be written (%s), so the last one serves", path, error.strerror)


def _issue(
    names: Iterable[str], ca_key: Key, ca: x509.Certificate, uses: list[x509.ObjectIdentifier]
) -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    certificate = (
        _draft("Uvaha broker", key, ca.subject)
        .add_extension(x509.SubjectAlternativeName(_subjects(names)), critical=False)
        .add_extension(x509.ExtendedKeyUsage(uses), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()), critical=False
        )
        .sign(ca_key, hashes.SHA256())
    )
    return _pem(key, certificate)


def _named_pair() -> bytes:
    certificate, key = Path(settings.UVAHA_TLS_CERT), Path(settings.UVAHA_TLS_KEY)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        return key.read_bytes() + b"\n" + certificate.read_bytes()
    except OSError as error:
        raise ControlError(
            f"UVAHA_TLS_CERT ({certificate}) and UVAHA_TLS_KEY ({key}) must be a certificate and"
            f" its key in PEM form, with no password: {error.strerror}."
        ) from None


def _stored_authority(path: Path) -> tuple[Key, x509.Certificate]:
    if not path.exists():
        write_atomically(path, _pem(*_derive_authority("Uvaha CA")))
    with suppress(OSError, ValueError, TypeError):
        stored = serialization.load_pem_private_key(path.read_bytes(), None)
        if isinstance(stored, Key):
            return stored, x509.load_pem_x509_certificate(path.read_bytes())
    # A new CA would lock out every unit, so that is for the operator to choose.
    raise ControlError(f"{path}: unreadable or damaged. Restore it from a backup.")


def _derive_authority(name: str) -> tuple[Key, x509.Certificate]:
    """Every machine that has the same keys.json makes the same CA, so none has to be copied."""
    seed = hmac.digest(load_keys().broker_secret, name.encode(), "sha256")
    key = ec.derive_private_key(1 + int.from_bytes(seed[:31]), ec.SECP256R1())  # below its order
    signs_certificates = x509.KeyUsage(
        digital_signature=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=True,
        encipher_only=False,
        decipher_only=False,
    )
    return key, (
        _draft(name, key)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(signs_certificates, critical=True)
        .sign(key, hashes.SHA256())
    )


def _draft(name: str, key: Key, issuer: x509.Name | None = None) -> x509.CertificateBuilder:
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    return x509.CertificateBuilder(
        issuer_name=issuer or subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=VALID_FROM,
        not_valid_after=VALID_UNTIL,
    ).add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)


def _subjects(names: Iterable[str]) -> list[x509.GeneralName]:
    subjects: list[x509.GeneralName] = []
    for name in dict.fromkeys(names):
        try:
            subjects.append(x509.IPAddress(ipaddress.ip_address(name.strip("[]"))))
        except ValueError:
            with suppress(ValueError):  # Django's patterns, such as .example.org, name no host
                subjects.append(x509.DNSName(name.encode("idna").decode()))
    return subjects


def _pem(key: Key, certificate: x509.Certificate) -> bytes:
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return secret + certificate.public_bytes(pem)
