"""The simulator's front door: authentication, idempotency, signatures and controls."""

import hmac
import time

import msgspec

from providers.simulation import Json, Reply, Request, Simulator

from . import catalog, creation, expansion, form, lifecycle, params, routes
from .account import API_VERSION, Account
from .errors import Refusal, find
from .idempotency import Outcomes, key_of
from .model import Customer
from .periods import DAY

FORM = "application/x-www-form-urlencoded"
ERROR_CODES = {409: "idempotency_key_in_use", 429: "rate_limit"}


class SetCard(params.Params):
    subscription: str
    payment_method: str | None


class PayInvoice(params.Params):
    invoice: str


class SetBalance(params.Params):
    customer: str
    balance: int


class StripeSimulator(Simulator):
    """One Stripe test account, which every `sk_test_` key opens."""

    name = "stripe"

    def __init__(self) -> None:
        super().__init__()
        self._account = Account(self.now, self.new_id, self.emit, self.record)
        self._outcomes = Outcomes()
        catalog.stock(self._account)

    def handle(self, request: Request) -> Reply:
        self.tick()
        try:
            reply = self._answer(request)
        except Refusal as refusal:
            reply = Reply(refusal.status, {"error": refusal.error})
        reply.headers["Request-Id"] = self.new_id("req")
        return reply

    def error(self, status: int, message: str) -> Reply:
        kind = "api_error" if status >= 500 else "card_error" if status == 402 else "invalid_request_error"
        code = {"code": ERROR_CODES[status]} if status in ERROR_CODES else {}
        error = {"type": kind, "message": message, **code}
        return Reply(status, {"error": error}, {"Request-Id": self.new_id("req")})

    def fail(self, request: Request, status: int, applied: bool) -> Reply:
        reply = super().fail(request, status, applied)
        if status == 500:  # documented: stored like any outcome, whether or not the write applied
            self._outcomes.store(request, reply, self.now)
        return reply

    def sign(self, body: bytes, secret: str) -> dict[str, str]:
        sent = int(time.time())  # the receiver compares it with its own clock, not the simulated one
        signature = hmac.new(secret.encode(), b"%d.%b" % (sent, body), "sha256").hexdigest()
        return {"Stripe-Signature": f"t={sent},v1={signature}"}

    def tick(self) -> None:
        self._account.run_until(self.now)
        self._outcomes.expire(self.now)

    def seed(self) -> None:
        account = self._account
        if "cus_demo" in account.customers:
            return
        account.now = self.now - 10 * DAY
        account.customers["cus_demo"] = Customer("cus_demo", account.now, "demo@example.com", "Demo", {})
        items = [params.ItemFields(price="price_pro")]
        demo = params.CreateSubscription(
            customer="cus_demo", items=items, default_payment_method="pm_card_visa"
        )
        creation.create(account, demo, "sub_demo", "si_demo")
        self.tick()

    def control(self, name: str, body: Json) -> Json:
        self.tick()
        account = self._account
        try:
            if name == "set_card":
                card = msgspec.convert(body, SetCard)
                subscription = find(account.subscriptions, "subscription", card.subscription)
                subscription.payment_method = catalog.card(card.payment_method, "payment_method")
            elif name == "pay_invoice":
                invoice = find(account.invoices, "invoice", msgspec.convert(body, PayInvoice).invoice)
                lifecycle.pay(account, invoice, "succeeded")
            elif name == "set_balance":
                balance = msgspec.convert(body, SetBalance)
                find(account.customers, "customer", balance.customer).balance = balance.balance
            else:
                return super().control(name, body)
        except (Refusal, msgspec.ValidationError) as fault:
            raise ValueError(str(fault)) from None
        return {}

    def _answer(self, request: Request) -> Reply:
        if not request.headers.get("Authorization", "").startswith("Bearer sk_test_"):
            raise Refusal(
                "Invalid API Key provided. The simulator takes any that begins sk_test_.", status=401
            )
        route, id = routes.match(request.method, request.path)
        if request.body and not request.headers.get("Content-Type", FORM).startswith(FORM):
            raise Refusal(f"A request body must be {FORM}.")
        if replay := self._outcomes.replay(request):
            return replay
        version = request.headers.get("Stripe-Version", API_VERSION)
        given = form.decode(form.read_pairs(request.query, request.body), route.shape, version)
        expand = expansion.parse(getattr(given, "expand", None), route.answers)

        # Documented: from here on execution has begun, and the outcome is stored whatever it is.
        self._account.idempotency_key = key_of(request)
        try:
            reply = Reply(200, route.handler(self._account, id, given, expand))
        except Refusal as refusal:
            reply = Reply(refusal.status, {"error": refusal.error})
        finally:
            self._account.idempotency_key = None
        self._outcomes.store(request, reply, self.now)
        return reply
