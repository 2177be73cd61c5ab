"""Carrying out a plan. Whatever fails or takes too long is noted, and the rest is kept."""

import asyncio
import logging
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from anyio import to_thread

from elearn_service.records.chart import Fetched
from elearn_service.records.fetching.downloads import Downloads, FetchError
from elearn_service.records.fetching.plan import Page, Plan, require_medication
from elearn_service.records.fhir.bundles import MOST_ENTRIES
from elearn_service.runtime.settings import Settings

log = logging.getLogger(__name__)


async def gather(plan: Plan, settings: Settings) -> Fetched:
    headers = {"Authorization": f"Bearer {plan.access_token}", "Accept": "application/fhir+json"}
    pages, size = settings.max_fetch_pages, settings.max_record_bytes
    async with Downloads(headers, most_pages=pages, most_bytes=size) as downloads:
        gathering = _Gathering(plan, downloads, settings)
        with suppress(TimeoutError):
            async with asyncio.timeout(settings.max_fetch_seconds):
                await gathering.run()
    fetched = gathering.fetched
    if reasons := {*fetched.failures.values(), *fetched.unfetched.values()}:
        log.warning("fetching failed", extra={"reason": "; ".join(sorted(reasons))})
    return fetched


class _Gathering:
    """Each piece of work is noted as too late until it ends, so a timeout needs no tidying."""

    def __init__(self, plan: Plan, downloads: Downloads, settings: Settings) -> None:
        self._plan = plan
        self._downloads = downloads
        self._most_medications = settings.max_fetch_pages
        self._too_late = f"it takes more than {settings.max_fetch_seconds:g} s"
        self._tasks = asyncio.TaskGroup()
        self.fetched = Fetched(failures=dict.fromkeys(plan.pages, self._too_late))

    async def run(self) -> None:
        async with self._tasks:
            for key, page in self._plan.pages.items():
                self._tasks.create_task(self._list(key, page))
            self._start_on(self._plan.medications)

    async def _list(self, key: str, page: Page) -> None:
        is_first, n_entries, seen = key in self._plan.missing, page.n_entries, set()
        try:
            while (address := page.next_page) is not None:
                if address in seen:
                    raise FetchError("its pages go round in a circle")
                seen.add(address)
                content = await self._get(address)
                inspect = partial(self._plan.inspect, key, content, is_first=is_first)
                page, is_first = await to_thread.run_sync(inspect), False
                if (n_entries := n_entries + page.n_entries) > MOST_ENTRIES // 2:
                    raise FetchError("it has too many entries")
                self.fetched.pages.setdefault(key, []).append(content)
                self._start_on(page.medications)
        except FetchError as error:
            self.fetched.failures[key] = str(error)
        else:
            del self.fetched.failures[key]

    def _start_on(self, references: Iterable[str]) -> None:
        done, waiting = self.fetched.medications, self.fetched.unfetched
        for each in references:
            if len(done) + len(waiting) > self._most_medications:
                return
            if each not in done and each not in waiting:
                waiting[each] = self._too_late
                self._tasks.create_task(self._medication(each))

    async def _medication(self, reference: str) -> None:
        try:
            content = await self._get(reference)
            await to_thread.run_sync(require_medication, reference, content)
        except FetchError as error:
            self.fetched.unfetched[reference] = str(error)
        else:
            self.fetched.medications[reference] = content
            del self.fetched.unfetched[reference]

    async def _get(self, address: str) -> bytes:
        if (url := self._plan.base.resolve(address)) is None:
            raise FetchError("it leads away from the FHIR server's base address")
        return await self._downloads.get(url)
