"""The calls that the simulator answers."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, get_type_hints

from providers.simulation import Json

from . import catalog, changes, creation, lifecycle, metadata, params, render, updates
from .account import Account
from .errors import Refusal, find, no_such, unpaid
from .expansion import Expand
from .model import Change, Customer, Invoice, Item, Line, Product, Subscription
from .paging import page

Handler = Callable[[Account, str, Any, Expand], Json]
H = TypeVar("H", bound=Handler)


class Route(NamedTuple):
    handler: Handler
    shape: type[params.Params]
    answers: str  # the kind of object that `expand` starts from


ROUTES: dict[str, Route] = {}


def route(call: str, answers: str) -> Callable[[H], H]:
    """A handler takes the account, the id in the path, its parameters and what to expand."""

    def register(handler: H) -> H:
        ROUTES[call] = Route(handler, get_type_hints(handler)["given"], answers)
        return handler

    return register


def match(method: str, path: str) -> tuple[Route, str]:
    if exact := ROUTES.get(f"{method} {path}"):
        return exact, ""
    parts = path.split("/")
    if len(parts) > 3 and (found := ROUTES.get(f"{method} {'/'.join([*parts[:3], '{id}', *parts[4:]])}")):
        return found, parts[3]
    raise Refusal(
        f"Unrecognized request URL ({method}: {path}). The simulator has only some calls.", status=404
    )


@route("POST /v1/customers", "customer")
def create_customer(account: Account, _: str, given: params.CreateCustomer, expand: Expand) -> Json:
    id, labels = account.new_id("cus"), metadata.merge({}, given.metadata)
    account.customers[id] = Customer(id, account.now, given.email, given.name, labels, given.balance)
    account.log("customer.created", id, labels)
    return render.customer(account.customers[id], expand)


@route("GET /v1/customers", "list of customer")
def list_customers(account: Account, _: str, given: params.ListCustomers, expand: Expand) -> Json:
    def keep(one: Customer) -> bool:
        return given.email in (None, one.email) and (not given.created or one.created >= given.created.gte)

    return page("/v1/customers", reversed(account.customers.values()), given, render.customer, expand, keep)


@route("POST /v1/products", "product")
def create_product(account: Account, _: str, given: params.CreateProduct, expand: Expand) -> Json:
    id, labels = given.id or account.new_id("prod"), metadata.merge({}, given.metadata)
    if id in account.products:
        raise Refusal("Product already exists.", code="resource_already_exists", param="id")
    account.products[id] = Product(id, account.now, given.name, labels)
    account.log("product.created", id, labels)
    return render.product(account.products[id], expand)


@route("GET /v1/products/{id}", "product")
def get_product(account: Account, id: str, given: params.Retrieve, expand: Expand) -> Json:
    return render.product(find(account.products, "product", id), expand)


@route("POST /v1/prices", "price")
def create_price(account: Account, _: str, given: params.CreatePrice, expand: Expand) -> Json:
    price = catalog.make_price(account, given)
    account.prices[price.id] = price
    return render.price(price, expand)


@route("GET /v1/prices/{id}", "price")
def get_price(account: Account, id: str, given: params.Retrieve, expand: Expand) -> Json:
    return render.price(find(account.prices, "price", id, "price"), expand)


@route("POST /v1/subscriptions", "subscription")
def create_subscription(account: Account, _: str, given: params.CreateSubscription, expand: Expand) -> Json:
    return render.subscription(creation.create(account, given), expand)


@route("GET /v1/subscriptions", "list of subscription")
def list_subscriptions(account: Account, _: str, given: params.ListSubscriptions, expand: Expand) -> Json:
    def keep(one: Subscription) -> bool:
        return given.status in ("all", one.status) if given.status else one.status != "canceled"

    newest = reversed(account.subscriptions.values())
    if given.customer is not None:
        newest = reversed(find(account.customers, "customer", given.customer, "customer", 400).subscriptions)
    return page("/v1/subscriptions", newest, given, render.subscription, expand, keep)


@route("GET /v1/subscriptions/{id}", "subscription")
def get_subscription(account: Account, id: str, given: params.Retrieve, expand: Expand) -> Json:
    return render.subscription(_subscription(account, id), expand)


@route("POST /v1/subscriptions/{id}", "subscription")
def update_subscription(account: Account, id: str, given: params.UpdateSubscription, expand: Expand) -> Json:
    updates.update(account, _subscription(account, id), given)
    return render.subscription(account.subscriptions[id], expand)


@route("DELETE /v1/subscriptions/{id}", "subscription")
def cancel_subscription(account: Account, id: str, given: params.CancelSubscription, expand: Expand) -> Json:
    updates.cancel(account, _subscription(account, id), given)
    return render.subscription(account.subscriptions[id], expand)


@route("POST /v1/subscription_items", "item")
def create_item(account: Account, _: str, given: params.CreateItem, expand: Expand) -> Json:
    subscription = _subscription(account, given.subscription, "subscription")
    if subscription.ended_at is not None:
        raise no_such("subscription", subscription.id, "subscription")
    # The simulator's own choice when the item is parked: it is shown, but cannot be fetched until paid for.
    return render.item(_change_one(account, subscription, given).edits[0].item, expand)


@route("GET /v1/subscription_items", "list of item")
def list_items(account: Account, _: str, given: params.ListItems, expand: Expand) -> Json:
    items = _subscription(account, given.subscription, "subscription").items
    return page("/v1/subscription_items", items, given, render.item, expand)


@route("GET /v1/subscription_items/{id}", "item")
def get_item(account: Account, id: str, given: params.Retrieve, expand: Expand) -> Json:
    return render.item(_item(account, id), expand)


@route("POST /v1/subscription_items/{id}", "item")
def update_item(account: Account, id: str, given: params.UpdateItem, expand: Expand) -> Json:
    subscription = account.subscriptions[_item(account, id).subscription]
    if given.off_session is not None and given.payment_behavior == "pending_if_incomplete":
        raise Refusal("A pending update cannot carry off_session.", param="off_session")
    _change_one(account, subscription, given, id=id)
    return render.item(_item(account, id), expand)


@route("DELETE /v1/subscription_items/{id}", "item")
def delete_item(account: Account, id: str, given: params.DeleteItem, expand: Expand) -> Json:
    # The simulator's own choice when the removal is parked: the answer is the same.
    _change_one(account, account.subscriptions[_item(account, id).subscription], given, id=id, deleted=True)
    return {"id": id, "object": "subscription_item", "deleted": True}


@route("POST /v1/invoices/create_preview", "invoice")
def preview_invoice(account: Account, _: str, given: params.Preview, expand: Expand) -> Json:
    subscription = _subscription(account, given.subscription, "subscription")
    details = given.subscription_details or params.SubscriptionDetails()
    return render.invoice(updates.preview(account, subscription, details), expand)


@route("GET /v1/invoices", "list of invoice")
def list_invoices(account: Account, _: str, given: params.ListInvoices, expand: Expand) -> Json:
    newest = reversed(account.invoices.values())
    if given.subscription is not None:
        newest = reversed(_subscription(account, given.subscription, "subscription").invoices)
    return page(
        "/v1/invoices", newest, given, render.invoice, expand, lambda one: given.status in (None, one.status)
    )


@route("GET /v1/invoices/{id}", "invoice")
def get_invoice(account: Account, id: str, given: params.Retrieve, expand: Expand) -> Json:
    return render.invoice(account.previews.get(id) or _invoice(account, id), expand)


@route("GET /v1/invoices/{id}/lines", "list of line")
def list_lines(account: Account, id: str, given: params.Page, expand: Expand) -> Json:
    invoice = account.previews.get(id) or _invoice(account, id)
    return page(
        f"/v1/invoices/{id}/lines", invoice.lines, given, lambda one, _: render.line(one, invoice), expand
    )


@route("POST /v1/invoices/{id}/pay", "invoice")
def pay_invoice(account: Account, id: str, given: params.PayInvoice, expand: Expand) -> Json:
    invoice = _invoice(account, id)
    card = catalog.card(given.payment_method, "payment_method") or invoice.subscription.payment_method
    if card is None:
        raise Refusal("There is no payment method to pay this invoice with.", param="payment_method")
    lifecycle.pay(account, invoice, catalog.CARDS[card])
    if invoice.status != "paid":
        raise unpaid(invoice.payment)  # the one refusal that leaves a trace: the attempt is counted
    return render.invoice(invoice, expand)


@route("POST /v1/invoices/{id}/void", "invoice")
def void_invoice(account: Account, id: str, given: params.Retrieve, expand: Expand) -> Json:
    lifecycle.void(account, _invoice(account, id))
    return render.invoice(account.invoices[id], expand)


class InvoiceItem(NamedTuple):
    id: str
    line: Line
    owner: Subscription
    invoice: Invoice | None


@route("GET /v1/invoiceitems", "list of invoiceitem")
def list_invoice_items(account: Account, _: str, given: params.ListInvoiceItems, expand: Expand) -> Json:
    def show(one: InvoiceItem, _: Expand) -> Json:
        return render.invoice_item(one.line, one.owner, one.invoice)

    newest = (
        InvoiceItem(line.id.replace("il_", "ii_"), line, owner, invoice)
        for owner in reversed(account.subscriptions.values())
        if given.customer in (None, owner.customer.id)
        for invoice in (None, *reversed(owner.invoices))
        for line in reversed(invoice.lines if invoice else owner.pending_lines)
        if line.proration
    )
    return page(
        "/v1/invoiceitems", newest, given, show, expand, lambda one: given.pending in (None, not one.invoice)
    )


def _subscription(account: Account, id: str, param: str = "id") -> Subscription:
    return find(account.subscriptions, "subscription", id, param)


def _invoice(account: Account, id: str) -> Invoice:
    return find(account.invoices, "invoice", id, "invoice")


def _item(account: Account, id: str) -> Item:
    if id not in account.subscription_of_item:
        raise Refusal(f"Invalid subscription_item id: {id}", status=404)  # recorded: no code and no param
    return next(item for item in account.subscription_of_item[id].items if item.id == id)


def _change_one(
    account: Account, subscription: Subscription, given: params.ItemWrite | params.DeleteItem, **more: Any
) -> Change:
    fields = {name: getattr(given, name) for name in given.given() & set(params.ItemChange.__struct_fields__)}
    update = params.UpdateSubscription(
        items=[params.ItemChange(**fields, **more)],
        proration_behavior=given.proration_behavior,
        proration_date=given.proration_date,
        payment_behavior=given.payment_behavior,
    )
    return updates.update(account, subscription, update, changes.ALONE)
