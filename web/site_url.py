"""The site's public address."""

import os
import re
from urllib.parse import urlsplit

from control import ControlError

SHAPE = re.compile(r"https://([a-z0-9.-]+|\[[0-9a-f:]+\])(:\d{1,5})?")


def site_url() -> str:
    """Empty unless a TLS proxy stands in front."""
    url = os.environ.get("UVAHA_SITE_URL", "").strip().lower().rstrip("/")
    if url and not SHAPE.fullmatch(url):
        raise ControlError("UVAHA_SITE_URL is https:// and the site's name, with no path.")
    return url.removesuffix(":443")


def host_of(url: str) -> str:
    """As ALLOWED_HOSTS takes it."""
    return re.sub(r":\d+$", "", urlsplit(url).netloc)
