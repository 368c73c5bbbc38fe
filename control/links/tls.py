"""How a client checks a broker's certificate."""

import ssl
from functools import lru_cache

# OpenSSL's X509_V_FLAG_NO_CHECK_TIME, which Python does not name.
NO_CHECK_TIME = 0x200000


@lru_cache(maxsize=4)
def client_context(ca_certificate: str | None) -> ssl.SSLContext:
    """Trusts that CA alone, or else the system's. Raises ValueError if it is not PEM."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if ca_certificate is None:
        context.load_default_certs()
    else:
        try:
            context.load_verify_locations(cadata=ca_certificate)
        except (ssl.SSLError, TypeError, ValueError):
            raise ValueError("not a certificate in PEM form") from None
    # A unit may wake in 1970, and it learns the time through this very connection.
    context.verify_flags |= NO_CHECK_TIME
    return context
