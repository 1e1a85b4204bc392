import asyncio
from collections.abc import Awaitable, Callable, Hashable, Iterable
from contextlib import suppress
from contextvars import Context
from typing import Generic, TypeVar

from . import logs
from .errors import StoreUnavailable
from .logs import log

Key = TypeVar("Key", bound=Hashable)


def pause_after(age: float) -> float:
    """Seconds before the next try at something this old: soon at first, then less and less often."""
    return min(max(age / 10, 0.5), 300)


class Patrol(Generic[Key]):
    """Looks for work that is due, and gives each key its own task so that a slow one holds up no other."""

    def __init__(
        self,
        find: Callable[[], Awaitable[Iterable[Key]]],
        work: Callable[[Key], Awaitable[None]],
        every: float = 0.5,
    ) -> None:
        self._find, self._work, self._every = find, work, every
        self._tasks: dict[Key, asyncio.Task[None]] = {}
        self._woken = asyncio.Event()
        self._stopped = False

    def wake(self) -> None:
        self._woken.set()

    def start(self, key: Key) -> asyncio.Task[None]:
        """Work on a key now, or join the work already under way."""
        if key not in self._tasks:
            self._tasks[key] = asyncio.create_task(self._guarded(key), context=Context())
        return self._tasks[key]

    async def run(self) -> None:
        while not self._stopped:
            self._woken.clear()
            with suppress(StoreUnavailable):
                for key in await self._find():
                    self.start(key)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), self._every)
        await asyncio.gather(*self._tasks.values())

    def stop(self) -> None:
        """`run` returns once the work under way has finished."""
        self._stopped = True
        self.wake()

    async def _guarded(self, key: Key) -> None:
        logs.context.set({})
        try:
            await self._work(key)
        except StoreUnavailable as error:
            log.warning("store unavailable", cause=error.cause)
        except Exception as error:
            log.error("background work failed", **logs.fault(error))
        finally:
            del self._tasks[key]
