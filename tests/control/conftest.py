from tests.support.network import keys, network  # noqa: F401
