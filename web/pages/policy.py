"""What a browser may load and use on our pages. No script or style is inline, or from outside."""

from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "media-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "
    "img-src 'self' data: blob:"
)
FEATURES = "microphone=(self), camera=(), geolocation=()"


class ContentPolicy(MiddlewareMixin):
    def process_response(self, request: HttpRequest, answer: HttpResponseBase) -> HttpResponseBase:
        answer["Content-Security-Policy"] = f"{POLICY} {_tile_server()}".rstrip()
        answer["Permissions-Policy"] = FEATURES
        # Positions must not stay behind in a proxy, or in a shared browser.
        answer.setdefault("Cache-Control", "no-store")
        return answer


def _tile_server() -> str:
    url = urlsplit(settings.UVAHA_TILES_URL)
    host = url.netloc.replace("{s}", "*")
    return f"{url.scheme}://{host}" if url.scheme else host
