import secrets
from base64 import b64encode

import click

from gateway.tenancy.tenants import key_digest


@click.command()
@click.option("--webhook", is_flag=True, help="Print a secret for a webhook endpoint instead.")
def keygen(webhook: bool) -> None:
    """Print a new API key for the application, then its sha256: form for the config."""
    if webhook:
        click.echo("whsec_" + b64encode(secrets.token_bytes(32)).decode())
    else:
        key = "bgw_" + secrets.token_hex(24)
        click.echo(f"{key}\nsha256:{key_digest(key)}")
