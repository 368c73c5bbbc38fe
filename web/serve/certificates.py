"""The embedded broker's certificate: the operator's own, or one from a CA kept in the home."""

import ipaddress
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
from control.fleet.enrolment import named_ca
from control.unit.files import write_atomically

# The key and the certificates, in the broker's directory.
BROKER_PEM = "tls.pem"
# Units ignore dates. These keep other clients from refusing it; the second means "no end".
VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
VALID_UNTIL = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)

Key = ec.EllipticCurvePrivateKey


def prepare_certificate(names: Iterable[str]) -> str | None:
    """Returns the CA for units to trust; None for their system's."""
    home = Path(settings.UVAHA_HOME)
    (home / "broker").mkdir(mode=0o700, exist_ok=True)
    if settings.UVAHA_TLS_CERT or settings.UVAHA_TLS_KEY:
        write_atomically(home / "broker" / BROKER_PEM, _named_pair())
        return named_ca()
    ca_key, ca = _authority(home / "tls-ca.pem")
    key = ec.generate_private_key(ec.SECP256R1())
    certificate = (
        _draft("Uvaha broker", key, ca.subject)
        .add_extension(x509.SubjectAlternativeName(_subjects(names)), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()), critical=False
        )
        .sign(ca_key, hashes.SHA256())
    )
    write_atomically(home / "broker" / BROKER_PEM, _pem(key, certificate))
    return ca.public_bytes(serialization.Encoding.PEM).decode()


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


def _authority(path: Path) -> tuple[Key, x509.Certificate]:
    if not path.exists():
        key = ec.generate_private_key(ec.SECP256R1())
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
        certificate = (
            _draft("Uvaha CA", key)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(signs_certificates, critical=True)
            .sign(key, hashes.SHA256())
        )
        write_atomically(path, _pem(key, certificate))
    with suppress(OSError, ValueError, TypeError):
        stored = serialization.load_pem_private_key(path.read_bytes(), None)
        if isinstance(stored, Key):
            return stored, x509.load_pem_x509_certificate(path.read_bytes())
    # A new CA would lock out every unit, so that is for the operator to choose.
    raise ControlError(f"{path}: unreadable or damaged. Restore it from a backup.")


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
