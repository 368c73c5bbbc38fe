from tests.support.hall import plant  # noqa: F401
from tests.support.network import keys, network  # noqa: F401
from tests.support.valley import commissioned, valley  # noqa: F401
