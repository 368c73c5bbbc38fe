"""A Dask cluster as an executor."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from distributed import Client
from distributed.comm.core import connect

from gis_data.errors import InputError

CONNECT_S = 10


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Its workers need the same version of Uvaha. The tasks of one that dies are run again."""
    try:
        asyncio.run(_knock(address))
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error})") from None
    with Client(address, timeout=CONNECT_S, set_as_default=False) as client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_S)
        except TimeoutError:
            raise InputError(f"{address}: the Dask scheduler has no workers") from None
        yield client.get_executor(pure=False)


async def _knock(address: str) -> None:
    # A client that fails to connect hangs, and prints a traceback, as it is discarded.
    await (await connect(address, timeout=CONNECT_S)).close()
