"""Running the site, the dispatch worker and the broker together. Call `open_home` first."""

from web.serve.supervisor import serve

__all__ = ["serve"]
