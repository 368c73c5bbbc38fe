"""Each transaction takes one lock as it begins, as on SQLite.

So both databases behave alike: no two decisions interleave, and the log book is in the order of
commits. Transactions are kept short for that reason.
"""

import time
from contextlib import suppress
from typing import Any

import psycopg
from django.db import Error
from django.db.backends.postgresql import base

WRITE_LOCK = int.from_bytes(b"uvaha db")
# After a server has failed to answer, so that one wait is not followed by many.
REST_S = 3


class DatabaseWrapper(base.DatabaseWrapper):
    _silent_until = 0.0

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        if time.monotonic() < self._silent_until:
            raise psycopg.OperationalError("the database did not answer a moment ago")
        began = time.monotonic()
        try:
            return super().get_new_connection(conn_params)
        except psycopg.OperationalError:
            if time.monotonic() - began > 1:
                self._silent_until = time.monotonic() + REST_S
            raise

    def set_autocommit(
        self, autocommit: bool, force_begin_transaction_with_broken_autocommit: bool = False
    ) -> None:
        with self.wrap_database_errors:
            super().set_autocommit(autocommit, force_begin_transaction_with_broken_autocommit)
        if autocommit:
            return
        try:
            with self.cursor() as cursor:
                cursor.execute(f"SELECT pg_advisory_xact_lock({WRITE_LOCK})")
        except Error:
            with suppress(Error):
                self.close()  # nobody will end this transaction
            raise
