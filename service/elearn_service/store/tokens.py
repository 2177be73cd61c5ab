"""Tokens that were used, so that no API process takes one twice."""

import asyncio
import logging
import math
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import islice

from sqlalchemy import delete, select
from sqlalchemy.dialects import postgresql, sqlite

from elearn_service.runtime.failures import Outage, Unavailable, log_failure
from elearn_service.store.database import Database
from elearn_service.store.rows import SpentTokenRow, utc_now

log = logging.getLogger(__name__)

# A machine whose clock is behind would still take a token that has expired by ours.
_KEPT_AFTER_EXPIRY = timedelta(minutes=10)
_PATIENCE_SECONDS = 1.5
# SQLite has one writer at a time, which may be storing a dataset for many seconds.
_SQLITE_WRITE_SECONDS = 0.2
_RETRY_SECONDS = 1
_TIDY_SECONDS = 60
_THREADS = 3
_MOST_AT_ONCE = 5000


class SpentTokens:
    """While the database can be read but not written, tokens are remembered here, and go in later.

    Until then, each other process could take such a token once more. While it cannot be read,
    tokens are refused. It has threads of its own, so that no other request waits with it.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._readers = ThreadPoolExecutor(_THREADS, "token-reader")
        self._writers = ThreadPoolExecutor(_THREADS, "token-writer")
        self._in_hand: set[str] = set()
        self._unwritten: dict[str, datetime] = {}
        self._overdue_read: asyncio.Future[bool] | None = None
        self._catching_up: asyncio.Task[None] | None = None
        self._tidied_at = -math.inf

    async def spend(self, digest: str, expires_at: datetime) -> bool:
        """False if it was spent before. Raises `Unavailable` if that cannot be told."""
        if digest in self._in_hand or digest in self._unwritten:
            return False
        self._in_hand.add(digest)
        try:
            return not await self._is_known(digest) and await self._record(digest, expires_at)
        finally:
            self._in_hand.discard(digest)

    async def _is_known(self, digest: str) -> bool:
        if self._overdue_read is None or self._overdue_read.done():
            work = self._readers.submit(self._read, digest)
            reading = _watched(asyncio.wrap_future(work))
            await asyncio.wait([reading], timeout=_PATIENCE_SECONDS)
            if reading.done():
                return reading.result()
            if not work.cancel():
                self._overdue_read = reading
        raise Outage(f"no answer in {_PATIENCE_SECONDS} s")

    async def _record(self, digest: str, expires_at: datetime) -> bool:
        """The primary key decides between two processes that try at once."""
        if self._catching_up is None:
            patience = _SQLITE_WRITE_SECONDS if self._database.file else _PATIENCE_SECONDS
            try:
                return bool(await asyncio.wait_for(self._store({digest: expires_at}), patience))
            except (TimeoutError, Unavailable) as error:
                cause = error if isinstance(error, Unavailable) else Outage("a write waits")
                if self._catching_up is None:
                    log_failure(log, "spent tokens are kept in memory", cause)
                    self._catching_up = asyncio.create_task(self._catch_up())
        self._unwritten[digest] = expires_at
        return True

    async def _catch_up(self) -> None:
        try:
            while self._unwritten:
                batch = dict(islice(self._unwritten.items(), _MOST_AT_ONCE))
                try:
                    await self._store(batch)
                except Unavailable:
                    await asyncio.sleep(_RETRY_SECONDS)
                    now = utc_now() - _KEPT_AFTER_EXPIRY
                    batch = {digest: expiry for digest, expiry in batch.items() if expiry < now}
                for digest in batch:
                    del self._unwritten[digest]
            log.info("spent tokens are stored again")
        finally:
            self._catching_up = None

    def _store(self, tokens: Mapping[str, datetime]) -> asyncio.Future[int]:
        return asyncio.get_running_loop().run_in_executor(self._writers, self._write, tokens)

    def _read(self, digest: str) -> bool:
        with self._database.read() as session:
            return session.scalar(select(SpentTokenRow.digest).filter_by(digest=digest)) is not None

    def _write(self, tokens: Mapping[str, datetime]) -> int:
        """How many were new."""
        insert = sqlite.insert if self._database.file else postgresql.insert
        rows = [{"digest": digest, "expires_at": expiry} for digest, expiry in tokens.items()]
        statement = insert(SpentTokenRow).values(rows).on_conflict_do_nothing()
        with self._database.write() as session:
            if time.monotonic() - self._tidied_at > _TIDY_SECONDS:
                self._tidied_at = time.monotonic()
                long_expired = SpentTokenRow.expires_at < utc_now() - _KEPT_AFTER_EXPIRY
                session.execute(delete(SpentTokenRow).where(long_expired))
            return len(session.scalars(statement.returning(SpentTokenRow.digest)).all())


def _watched(future: asyncio.Future[bool]) -> asyncio.Future[bool]:
    """Or asyncio would log the error of one that nobody waits for any more."""
    future.add_done_callback(lambda done: done.cancelled() or done.exception())
    return future
