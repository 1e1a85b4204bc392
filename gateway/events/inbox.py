"""Webhooks in. A delivery only says where to look: events come from reading the provider again."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress

import msgspec

from gateway import logs
from gateway.errors import StoreUnavailable, Unauthenticated
from gateway.logs import log
from gateway.patrol import Patrol, pause_after
from gateway.store.database import Conflict
from gateway.store.events import EventStore, StoredNotice
from gateway.store.operations import OperationStore
from gateway.tenancy.accounts import Account
from gateway.tenancy.ids import qualify
from gateway.tenancy.presenting import present
from gateway.tenancy.reloading import LiveConfig
from providers.core.errors import BillingError, IncompleteList, NotFound
from providers.core.objects import Item, ItemList, Notice, Subscription
from providers.core.registry import adapter_class

from .changes import Told, compare
from .feed import announce

# Leaves most of an account's rate limit to its callers.
BATCH = 10


class Inbox:
    def __init__(
        self, events: EventStore, operations: OperationStore, config: LiveConfig, on_news: Callable[[], None]
    ) -> None:
        self._events, self._operations, self._config, self._on_news = events, operations, config, on_news
        self.patrol = Patrol(events.accounts_with_notices, self._work_through)

    async def accept(self, tenant: str, account_name: str, body: bytes, headers: Mapping[str, str]) -> None:
        """Returns once the delivery is stored, or known not to concern us."""
        account = self._config.current.find_account(tenant, account_name)
        notice = account and adapter_class(account.provider).read_webhook(
            body, headers, account.webhook_secrets
        )
        if not notice:
            # One answer for all, so that nobody can learn which tenants exist.
            raise Unauthenticated("The signature is wrong or too old. Check the account's webhook_secrets.")
        logs.bind(tenant=tenant)
        if notice.subscription:
            await self._events.add_notice(
                tenant, account_name, notice.id, msgspec.json.encode(notice).decode()
            )
            self.patrol.wake()

    async def _work_through(self, which: tuple[str, str]) -> None:
        logs.bind(tenant=which[0])
        by_subscription: dict[str, list[StoredNotice]] = defaultdict(list)
        for stored in await self._events.take_notices(*which, BATCH):
            by_subscription[_notice(stored).subscription or ""].append(stored)
        await asyncio.gather(*(self._handle(*which, *entry) for entry in by_subscription.items()))
        if by_subscription:
            self._on_news()
            self.patrol.wake()

    async def _handle(
        self, tenant: str, account_name: str, subscription: str, notices: list[StoredNotice]
    ) -> None:
        again_in: float | None = pause_after(min(stored.age for stored in notices))
        try:
            if account := self._config.current.find_account(tenant, account_name):
                # A subscription that this account cannot see is somebody else's.
                with suppress(NotFound):
                    await self._tell(tenant, account, subscription, [_notice(stored) for stored in notices])
                await self._operations.hurry(tenant, qualify(account, subscription))
                again_in = None
        except Conflict:
            again_in = 0
        except BillingError as error:
            log.warning("webhook will be tried again", code=error.problem.code)
        with suppress(StoreUnavailable):
            await self._events.release_notices(
                tenant, account_name, [stored.id for stored in notices], again_in
            )

    async def _tell(self, tenant: str, account: Account, subscription: str, notices: list[Notice]) -> None:
        name, adapter = qualify(account, subscription), account.adapter
        # The version is read before the provider is, so an older reading can never replace a newer one.
        version, stored = await self._events.snapshot(tenant, name)
        state = await adapter.get_subscription(subscription)
        items = await _items(account, subscription, notices)
        invoices = []
        for invoice in dict.fromkeys(notice.invoice for notice in notices if notice.invoice):
            with suppress(NotFound):
                invoices.append(await adapter.get_invoice(invoice))
        told, changes = compare(
            msgspec.json.decode(stored, type=Told) if stored else None, state, items, invoices
        )
        statements = []
        for kind, subject in changes:
            data = present(account, subject) if isinstance(subject, Item | Subscription) else subject
            statements += announce(self._config.current, tenant, kind, name, data)
        await self._events.tell(tenant, name, version, msgspec.json.encode(told).decode(), statements)


def _notice(stored: StoredNotice) -> Notice:
    return msgspec.json.decode(stored.record, type=Notice)


async def _items(account: Account, subscription: str, notices: list[Notice]) -> ItemList:
    """The list, and where it is cut, also the items that the webhooks named."""
    try:
        items = await account.adapter.list_items(subscription)
    except IncompleteList:
        items = ItemList([], has_more=True)
    if items.has_more:
        for named in {notice.item for notice in notices if notice.item} - {item.id for item in items.data}:
            with suppress(NotFound):
                item = await account.adapter.get_item(named, subscription)
                if item.subscription == subscription:
                    items.data.append(item)
    return items
