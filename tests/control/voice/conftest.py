from tests.support.hall import plant  # noqa: F401
