"""A caller that does as the docs say, and notes every answer it gets."""

import asyncio
import random
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import aiohttp

from providers.simulation import Json
from tests.harness import KEY

from .fleet import Fleet

# These only stop a hang.
PATIENCE_SECONDS, _ANSWER_SECONDS = 120, 60
_PAUSE_SECONDS = 0.4


class Effect(NamedTuple):
    """An entry in a simulator's ledger. `subject` is the write's mark, or else the id of what it changes."""

    provider: str
    action: str
    subject: str


class Answer(NamedTuple):
    # Zero when the connection failed.
    status: int
    body: Json

    @property
    def acknowledges(self) -> bool:
        return 200 <= self.status < 300

    @property
    def refuses(self) -> bool:
        """Whether it says that nothing changed."""
        return self.status >= 400 and self.status != 504 and self.body.get("code") != "operation_in_progress"

    @property
    def operation(self) -> str | None:
        named = self.body if self.status == 202 else self.body.get("operation")
        return named["id"] if isinstance(named, dict) else named


@dataclass
class Write:
    kind: str
    provider: str
    key: str
    method: str
    path: str
    body: Json | None
    effects: list[Effect]
    answers: list[Answer] = field(default_factory=list)
    # The last answer to each caller that sent it. None if one ran out of patience.
    verdicts: list[Answer | None] = field(default_factory=list)
    # When a kill first cut it off, and how long its verdict then took.
    cut_at: float | None = None
    seconds_after_kill: float = 0

    @property
    def acknowledgement(self) -> Answer | None:
        return next((answer for answer in self.answers if answer.acknowledges), None)


class Client:
    def __init__(self, fleet: Fleet, dice: random.Random) -> None:
        self._fleet, self._dice = fleet, dice
        self.session = aiohttp.ClientSession(
            headers={"Authorization": f"Bearer {KEY}"},
            connector=aiohttp.TCPConnector(limit=0),
            timeout=aiohttp.ClientTimeout(_ANSWER_SECONDS),
        )

    async def send(self, write: Write, *, takes_no_for_an_answer: bool = False) -> None:
        """Repeat a write under its key until there is a verdict."""
        deadline, in_doubt = time.monotonic() + PATIENCE_SECONDS, False
        while time.monotonic() < deadline:
            answer = await self._attempt(write)
            write.answers.append(answer)
            if answer.status not in (0, 409, 429, 502, 503, 504):
                break
            await asyncio.sleep(_PAUSE_SECONDS)
            in_doubt |= not answer.refuses
            # Without its store a gateway cannot see an earlier request, so it speaks only of this one.
            blind = in_doubt and answer.body.get("code") == "store_unavailable"
            if takes_no_for_an_answer and answer.refuses and not blind:
                break
        else:
            write.verdicts.append(None)
            return
        write.verdicts.append(answer)
        if write.cut_at and not write.seconds_after_kill:
            write.seconds_after_kill = time.monotonic() - write.cut_at

    async def read(self, path: str, **params: str) -> Any:
        url = next(iter(self._fleet.urls.values()))
        async with self.session.get(url + path, params=params, raise_for_status=True) as response:
            return await response.json()

    async def _attempt(self, write: Write) -> Answer:
        while not self._fleet.urls:  # noqa: ASYNC110
            await asyncio.sleep(_PAUSE_SECONDS)
        url = self._dice.choice(list(self._fleet.urls.values()))
        try:
            async with self.session.request(
                write.method, url + write.path, json=write.body, headers={"Idempotency-Key": write.key}
            ) as response:
                return Answer(response.status, await response.json(content_type=None))
        except (aiohttp.ClientError, TimeoutError):
            if url not in self._fleet.urls.values():
                write.cut_at = write.cut_at or time.monotonic()
            return Answer(0, {})
