import click

from gateway.api.openapi import document


@click.command()
def openapi() -> None:
    """Print the OpenAPI document."""
    click.echo(document())
