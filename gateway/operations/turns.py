import asyncio
from collections import Counter
from collections.abc import Hashable


class Turns:
    """A queue for each subscription within this process, so that its writers need not all poll the store."""

    def __init__(self) -> None:
        self._locks: dict[Hashable, asyncio.Lock] = {}
        self._members: Counter[Hashable] = Counter()

    def is_taken(self, name: Hashable) -> bool:
        return name in self._locks

    async def wait(self, name: Hashable, seconds: float) -> bool:
        """Whether the turn came in time. If so, `leave` must follow."""
        self._members[name] += 1
        lock = self._locks.setdefault(name, asyncio.Lock())
        entered = False
        try:
            if self._members[name] == 1:
                entered = await lock.acquire()
            else:
                async with asyncio.timeout(seconds):
                    entered = await lock.acquire()
        except TimeoutError:
            pass
        finally:
            if not entered:
                self._forget(name)
        return entered

    def leave(self, name: Hashable) -> None:
        self._locks[name].release()
        self._forget(name)

    def _forget(self, name: Hashable) -> None:
        self._members[name] -= 1
        if not self._members[name]:
            del self._members[name], self._locks[name]
