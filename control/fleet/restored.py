"""A restored database does not know the addresses that were given out after its backup."""

import secrets

from control.logbook.models import Entry
from control.logbook.verify import RESTORED
from control.protocol import BLOCK_SIZE

GAP_BLOCKS = 256


def first_open_block() -> int:
    """New units get no address below this block."""
    restores = Entry.objects.filter(kind=RESTORED).values_list("details", flat=True)
    return max((details.get("first_block", 0) for details in restores), default=0)


def block_after_restore(highest_address: int) -> int:
    """Partly by chance, since the same backup may have been restored before."""
    used = max(highest_address // BLOCK_SIZE + 1, first_open_block())
    return used + GAP_BLOCKS + secrets.randbelow(GAP_BLOCKS)
