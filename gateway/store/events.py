"""Queries on webhooks that came in, the state last told, each tenant's feed, and deliveries going out."""

import secrets
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .database import Database, Statement

# Doing any of this work twice is harmless, so leases are short and never renewed.
NOTICE_LEASE_SECONDS = 10
DELIVERY_LEASE_SECONDS = 15


class StoredNotice(NamedTuple):
    id: str
    record: str
    age: float


class StoredEvent(NamedTuple):
    place: int
    nonce: str
    created: float
    record: str


def append_event(tenant: str, record: str, endpoints: Iterable[str]) -> list[Statement]:
    """The feed's row stays locked until the commit, so events become visible in the order of their places."""
    return [
        Statement(
            "INSERT INTO feeds VALUES ($1, 1) ON CONFLICT (tenant) DO UPDATE SET length = feeds.length + 1",
            (tenant,),
        ),
        Statement(
            "INSERT INTO events SELECT tenant, length, $2, {now}, $3 FROM feeds WHERE tenant = $1",
            (tenant, secrets.token_hex(6), record),
        ),
        *(
            Statement(
                "INSERT INTO deliveries SELECT tenant, $2, length, {now} FROM feeds WHERE tenant = $1",
                (tenant, each),
            )
            for each in endpoints
        ),
    ]


class EventStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def add_notice(self, tenant: str, account: str, notice: str, record: str) -> None:
        sql = "INSERT INTO notices VALUES ($1, $2, $3, $4, {now}, {now}) ON CONFLICT DO NOTHING"
        await self._database.write(sql, tenant, account, notice, record)

    async def accounts_with_notices(self) -> list[tuple[str, str]]:
        rows = await self._database.read("SELECT DISTINCT tenant, account FROM notices WHERE due <= {now}")
        return [(tenant, account) for tenant, account in rows]

    async def take_notices(self, tenant: str, account: str, limit: int) -> list[StoredNotice]:
        due = "tenant = $1 AND account = $2 AND due <= {now}"
        rows = await self._database.write(
            f"UPDATE notices SET due = {{now}} + {NOTICE_LEASE_SECONDS} WHERE {due}"
            f" AND id IN (SELECT id FROM notices WHERE {due} ORDER BY due LIMIT $3)"
            " RETURNING id, record, {now} - created",
            tenant,
            account,
            limit,
        )
        return sorted((StoredNotice(*row) for row in rows), key=lambda notice: -notice.age)

    async def release_notices(self, tenant: str, account: str, pauses: Mapping[str, float | None]) -> None:
        """For each notice, the seconds until its next try, or None if it is done."""
        sql = "UPDATE notices SET due = {now} + $4 WHERE tenant = $1 AND account = $2 AND id = $3"
        # In one order, so that two replicas releasing the same notices cannot deadlock.
        await self._database.commit(
            *(Statement(sql, (tenant, account, *entry)) for entry in sorted(pauses.items()))
        )

    async def snapshot(self, tenant: str, subscription: str) -> tuple[int, str | None]:
        sql = "SELECT version, record FROM snapshots WHERE tenant = $1 AND subscription = $2"
        rows = await self._database.read(sql, tenant, subscription)
        return (rows[0][0], rows[0][1]) if rows else (0, None)

    async def tell(
        self, tenant: str, subscription: str, version: int, record: str, events: list[Statement]
    ) -> None:
        """Replace the snapshot of `version` and append the events, or raise `Conflict`."""
        sql = (
            "INSERT INTO snapshots VALUES ($1, $2, $3, $4) ON CONFLICT (tenant, subscription) DO UPDATE"
            " SET version = $3, record = $4 WHERE snapshots.version + 1 = $3 RETURNING version"
        )
        await self._database.commit(
            Statement(sql, (tenant, subscription, version + 1, record), required=True), *events
        )

    async def events(self, tenant: str, start: int, limit: int) -> list[StoredEvent]:
        rows = await self._database.read(
            "SELECT place, nonce, created, record FROM events"
            " WHERE tenant = $1 AND place >= $2 ORDER BY place LIMIT $3",
            tenant,
            start,
            limit,
        )
        return [StoredEvent(*row) for row in rows]

    async def feed_length(self, tenant: str) -> int:
        rows = await self._database.read("SELECT length FROM feeds WHERE tenant = $1", tenant)
        return int(rows[0][0]) if rows else 0

    async def endpoints_with_deliveries(self) -> list[tuple[str, str]]:
        rows = await self._database.read(
            "SELECT DISTINCT tenant, endpoint FROM deliveries WHERE due <= {now}"
        )
        return [(tenant, endpoint) for tenant, endpoint in rows]

    async def take_deliveries(self, tenant: str, endpoint: str, limit: int) -> list[int]:
        due = "tenant = $1 AND endpoint = $2 AND due <= {now}"
        rows = await self._database.write(
            f"UPDATE deliveries SET due = {{now}} + {DELIVERY_LEASE_SECONDS} WHERE {due}"
            f" AND place IN (SELECT place FROM deliveries WHERE {due} ORDER BY due, place LIMIT $3)"
            " RETURNING place",
            tenant,
            endpoint,
            limit,
        )
        return sorted(place for (place,) in rows)

    async def release_delivery(self, tenant: str, endpoint: str, place: int, again_in: float | None) -> None:
        """With no `again_in` it is done."""
        which = "WHERE tenant = $1 AND endpoint = $2 AND place = $3"
        if again_in is None:
            await self._database.write(f"DELETE FROM deliveries {which}", tenant, endpoint, place)
        else:
            await self._database.write(
                f"UPDATE deliveries SET due = {{now}} + $4 {which}", tenant, endpoint, place, again_in
            )

    async def backlog(self) -> int:
        sql = (
            "SELECT (SELECT count(*) FROM notices WHERE due IS NOT NULL) + (SELECT count(*) FROM deliveries)"
        )
        return int((await self._database.read(sql))[0][0])

    async def expire(self, before: float, limit: int) -> int:
        """An event that is still being delivered stays."""
        events = await self._database.write(
            "DELETE FROM events WHERE (tenant, place) IN (SELECT tenant, place FROM events WHERE created < $1"
            " AND (tenant, place) NOT IN (SELECT tenant, place FROM deliveries) LIMIT $2) RETURNING place",
            before,
            limit,
        )
        notices = await self._database.write(
            "DELETE FROM notices WHERE (tenant, account, id) IN"
            " (SELECT tenant, account, id FROM notices WHERE created < $1 LIMIT $2) RETURNING id",
            before,
            limit,
        )
        return len(events) + len(notices)
