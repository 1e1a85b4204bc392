"""Stripe's endpoints, in Stripe's own terms."""

from typing import TypeVar

from providers.core.errors import IncompleteList, NotFound, ProviderRejected
from providers.core.plans import Call
from providers.core.settings import Settings
from providers.http import Client, Endpoint, segment

from . import wire
from .capabilities import API_VERSION
from .errors import StripeErrors
from .form import Params, encode

T = TypeVar("T")
Listed = TypeVar("Listed", bound=wire.Object)

MAX_PAGES = 100
# Without this a discount is a bare id, and the coupon behind it could not be shown.
ITEM_DISCOUNTS = "items.data.discounts"
_EXPAND_DISCOUNTS = encode({"expand": ["discounts"]})


class Api:
    def __init__(self, settings: Settings, client: Client) -> None:
        self.version = settings.api_version or API_VERSION
        self.now = client.now
        self.http = Endpoint(
            client,
            StripeErrors(),
            {
                "Authorization": f"Bearer {settings.api_key}",
                "Stripe-Version": self.version,
                "Stripe-Account": settings.connected_account,
                "Stripe-Context": settings.context,
            },
        )

    def call(self, method: str, path: str, params: Params, key: str | None = None) -> Call:
        # The version is part of a stored plan, so that a replay after a config change is the same request.
        headers = {"Stripe-Version": self.version}
        if method != "POST":
            # As the official client does, a DELETE has its parameters in the query and no key.
            return Call(method, path, query=encode(params), headers=headers)
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        if key:
            headers["Idempotency-Key"] = key
        return Call(method, path, body=encode(params), headers=headers)

    async def get(self, path: str, shape: type[T], **params: object) -> T:
        return await self.http.read(Call("GET", path, encode(params)), shape)

    async def every(
        self,
        path: str,
        shape: type[wire.Page[Listed]],
        first: wire.Page[Listed] | None = None,
        **params: object,
    ) -> list[Listed]:
        """A whole list, going on from a page that another object embeds if `first` is given."""
        page = first or await self.get(path, shape, limit=100, **params)
        found = {entry.id: entry for entry in page.data}
        for _ in range(MAX_PAGES):
            if not page.has_more:
                return list(found.values())
            known = len(found)
            page = await self.get(
                path, shape, limit=100, starting_after=next(reversed(found), None), **params
            )
            found |= {entry.id: entry for entry in page.data}
            if page.has_more and len(found) == known:
                break
        raise IncompleteList("Stripe's list did not come to an end. Try again.")

    async def item(self, item: str) -> wire.Item:
        call = Call("GET", f"/v1/subscription_items/{segment(item)}", _EXPAND_DISCOUNTS)
        return await self.http.read(call, wire.Item)

    async def items(self, subscription: str, first: wire.Page[wire.Item] | None = None) -> list[wire.Item]:
        try:
            return await self.every(
                "/v1/subscription_items",
                wire.Page[wire.Item],
                first,
                subscription=subscription,
                expand=["data.discounts"],
            )
        except ProviderRejected as error:
            # An id in a query gets a 400 where one in a path gets a 404.
            if error.problem.param == "subscription":
                raise NotFound(error.problem.detail, provider_error=error.problem.provider_error) from None
            raise

    async def subscription(self, subscription: str, *expand: str) -> wire.Subscription:
        return await self.get(subscription_path(subscription), wire.Subscription, expand=list(expand))

    async def snapshot(self, subscription: str, *expand: str) -> wire.Subscription:
        """A subscription with all its items."""
        return await self.complete(await self.subscription(subscription, ITEM_DISCOUNTS, *expand))

    async def complete(self, subscription: wire.Subscription) -> wire.Subscription:
        if subscription.items.has_more:
            subscription.items = wire.Page(await self.items(subscription.id, subscription.items), False)
        return subscription

    async def price(self, price: str) -> wire.Price:
        try:
            return await self.get(f"/v1/prices/{segment(price)}", wire.Price)
        except NotFound as error:
            raise ProviderRejected(
                f"{price!r} is neither an alias of this account nor a price at Stripe.",
                param="price",
                provider_error=error.problem.provider_error,
            ) from None

    async def has_product(self, product: str) -> bool:
        try:
            await self.get(f"/v1/products/{segment(product)}", wire.Object)
        except NotFound:
            return False
        return True

    async def invoice(self, invoice: str) -> wire.Invoice:
        path = f"/v1/invoices/{segment(invoice)}"
        try:
            return await self.get(path, wire.Invoice, expand=["payments.data.payment.payment_intent"])
        except ProviderRejected:
            # Versions before 2025-03-31 have no `payments`.
            return await self.get(path, wire.Invoice)


def subscription_path(subscription: str) -> str:
    if subscription == "search":
        raise NotFound("'search' is not a subscription's id.")
    return f"/v1/subscriptions/{segment(subscription)}"
