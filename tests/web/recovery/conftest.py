from tests.support.feeds import watch  # noqa: F401
from tests.support.recovery import empty_database, home, keys, move_to  # noqa: F401
