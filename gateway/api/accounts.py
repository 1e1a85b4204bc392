from msgspec import Struct

from providers.core.capabilities import FEATURES, UNDECLARED, Capability
from providers.core.writes import ItemFields

from .answers import Answer, Page, Paging, page
from .caller import Caller
from .routing import route


class AccountInfo(Struct, kw_only=True, tag_field="object", tag="account"):
    """One of the tenant's accounts, with its aliases and what it can do."""

    id: str
    name: str
    provider: str
    default: bool
    prices: dict[str, ItemFields | str]
    tax_rates: dict[str, str]
    capabilities: dict[str, Capability]


@route("GET", "/v1/accounts", {200: Page[AccountInfo]})
async def list_accounts(caller: Caller, query: Paging) -> Answer:
    """List the tenant's accounts.

    Each has its aliases, and says of every feature whether it is native, emulated or unsupported.
    """
    tenant = caller.tenant
    accounts = list(tenant.accounts.values())
    if query.starting_after:
        accounts = accounts[accounts.index(tenant.account(query.starting_after, "starting_after")) + 1 :]
    infos = [
        AccountInfo(
            id=account.name,
            name=account.name,
            provider=account.provider,
            default=account is tenant.default_account,
            prices=dict(account.prices),
            tax_rates=dict(account.tax_rates),
            capabilities={feature: account.capabilities.get(feature, UNDECLARED) for feature in FEATURES},
        )
        for account in accounts
    ]
    return page(infos, query.limit)
