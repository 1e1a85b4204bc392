"""The gateway's command, less its settling: every lost reply is called a failure, as a naive client would."""

from gateway.cli import main
from providers.core.errors import ProviderUnavailable
from providers.core.plans import Failed
from providers.stripe.adapter import StripeAdapter
from providers.yorlet.adapter import YorletAdapter


async def assume_not_applied(*_: object) -> Failed:
    return Failed(ProviderUnavailable("No reply came.", retry_after=1).problem)


if __name__ == "__main__":
    for adapter in (StripeAdapter, YorletAdapter):
        adapter.settle = assume_not_applied  # type: ignore[assignment,method-assign]
    main(prog_name="billing-gateway")
