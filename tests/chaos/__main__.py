import asyncio
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import click

from tests.harness import World, new_world
from tests.postgres import Postgres, find_binaries

from . import report, takeover
from .run import Options, run

STORES = ("sqlite", "postgres")


@click.command(context_settings={"show_default": True, "help_option_names": ["-h", "--help"]})
@click.option("--store", "stores", type=click.Choice(STORES), multiple=True, default=STORES)
@click.option("--seed", default=Options.seed, help="Fixes the stories and the dice, but not the timing.")
@click.option("--writes", type=click.IntRange(1), default=Options.writes, help="At least, on each store.")
@click.option("--disasters", type=click.IntRange(0), default=Options.disasters, help="Kills and crashes.")
@click.option("--stories", type=click.IntRange(1), default=Options.stories, help="Customers at a time.")
@click.option("--settling/--no-settling", default=True, help="Without it the run must fail.")
@click.option("--takeover/--no-takeover", "timed", default=True, help="Also time the slowest takeover.")
@click.option(
    "--keep", type=click.Path(exists=True, file_okay=False), help="A folder for the gateways' logs."
)
def chaos(
    stores: tuple[str, ...],
    seed: int,
    writes: int,
    disasters: int,
    stories: int,
    settling: bool,
    timed: bool,
    keep: str | None,
) -> None:
    """Check that every write happens exactly once, through faults and kills. Exits 1 if one does not."""
    options = Options(seed=seed, writes=writes, disasters=disasters, stories=stories, settling=settling)
    binaries = find_binaries()
    if "postgres" in stores and binaries is None:
        raise click.UsageError("PostgreSQL's initdb is not installed. Install it, or give --store sqlite.")

    def world(stack: ExitStack, store: str) -> World:
        folder = mkdtemp(prefix=f"{store}-", dir=keep) if keep else stack.enter_context(TemporaryDirectory())
        made: World = stack.enter_context(new_world(Path(folder).resolve()))
        return made

    columns, failed = {}, False
    for store in stores:
        click.echo(f"Running on {store} with seed {seed} ...", err=True)
        with ExitStack() as stack:
            postgres = stack.enter_context(Postgres(binaries)) if store == "postgres" else None
            result = asyncio.run(run(world(stack, store), postgres, options))
            click.echo(report.examples(result), err=True, nl=False)
            columns[store] = report.rows(result)
            failed |= bool(result.violations)
            if timed and settling:
                seconds = takeover.measure(world(stack, store), postgres)
                columns[store][f"slowest takeover (under {takeover.TARGET_SECONDS} s)"] = f"{seconds:.1f} s"
                failed |= seconds >= takeover.TARGET_SECONDS
    click.echo(report.table(columns))
    click.echo("FAILED" if failed else "PASSED")
    sys.exit(failed)


if __name__ == "__main__":
    chaos(prog_name="scripts/chaos")
