"""Two gateway processes on one store."""

import asyncio
import sys
from asyncio.subprocess import PIPE, Process
from pathlib import Path
from typing import Self

import aiohttp

ROOT = Path(__file__).parents[2]
SLOTS = (0, 1)


class Fleet:
    def __init__(self, config: Path, module: str = "gateway") -> None:
        self._config, self._module = config, module
        self._processes: dict[int, Process] = {}
        # A dead gateway's address is dropped, because its port may soon be another program's.
        self.urls: dict[int, str] = {}
        self.kills = 0

    async def __aenter__(self) -> Self:
        try:
            await self.start(*SLOTS)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        for process in self._processes.values():
            if process.returncode is None:
                process.kill()
            await process.communicate()

    async def start(self, *slots: int) -> None:
        log = self._config.with_name("gateways.log")
        command = (sys.executable, "-m", self._module, "serve", "--config", self._config, "--port", "0")
        with log.open("ab") as errors:
            for slot in slots:
                self._processes[slot] = await asyncio.create_subprocess_exec(
                    *command, cwd=ROOT, stdout=PIPE, stderr=errors
                )
        for slot in slots:
            output = self._processes[slot].stdout
            greeting = await output.readline() if output else b""
            assert greeting, f"a gateway did not start: {log.read_text()[-2000:]}"
            url = greeting.decode().split()[-1]
            # The greeting comes before the store is open, and a crash in between would end the process.
            async with aiohttp.request("GET", f"{url}/readyz", raise_for_status=True):
                self.urls[slot] = url

    async def kill(self, *slots: int) -> None:
        for slot in slots:
            assert self._processes[slot].returncode is None, "a gateway ended by itself; --keep saves its log"
            del self.urls[slot]
            self._processes[slot].kill()
            self.kills += 1
        for slot in slots:
            await self._processes[slot].communicate()
