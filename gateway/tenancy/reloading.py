"""Keeps the config current.

Files are polled with `stat`, which sees a rename and a mounted volume's symlink swap like any edit, on any
file system. Change notifications miss some of those.
"""

import asyncio
from contextlib import suppress
from pathlib import Path

from gateway import logs, metrics
from gateway.errors import SetupError
from gateway.logs import log
from providers.http import Transport

from .files import Files, Signature, signature
from .loading import load
from .tenants import Config

POLL_SECONDS = 0.3


class LiveConfig:
    """`current` is replaced whole, so a request that holds a tenant never sees half of a reload."""

    def __init__(self, path: Path) -> None:
        self._files = Files(path)
        # One pool of connections serves every account, through every reload.
        self.transport = Transport()
        self.current: Config = load(self._files, self.transport)
        self._database = self.current.database
        self._asked = asyncio.Event()

    def ask_to_reload(self) -> None:
        self._asked.set()

    async def watch(self) -> None:
        previous = self._files.seen
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._asked.wait(), POLL_SECONDS)
            now = await asyncio.to_thread(self._signatures)
            # Waiting for two equal looks keeps a file that is still being written from being read.
            if self._asked.is_set() or (now != self._files.seen and now == previous):
                self._asked.clear()
                await self._reload()
            previous = now

    def _signatures(self) -> dict[Path, Signature]:
        return {path: signature(path) for path in self._files.seen}

    async def _reload(self) -> None:
        self._files = Files(self._files.config)
        try:
            fresh = await asyncio.to_thread(load, self._files, self.transport)
        except Exception as error:
            metrics.failed_reloads.inc()
            cause = {"cause": str(error)} if isinstance(error, SetupError) else logs.fault(error)
            log.error("config reload failed; the last good config is still serving", **cause)
            return
        for tenant in fresh.tenants.values():
            for account in tenant.accounts.values():
                if earlier := self.current.find_account(tenant.name, account.name):
                    account.inherit(earlier)
        if fresh.database != self._database:
            log.warning("the database setting changed, and takes effect only after a restart")
        self.current = fresh
        log.info("config reloaded", tenants=len(fresh.tenants))
