from tests.support.feeds import server, watch  # noqa: F401
