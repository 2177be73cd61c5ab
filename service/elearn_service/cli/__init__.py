"""The `elearn` command. Commands import the service only when they run, to start quickly."""

import typer

from elearn_service.cli import (
    aliases,
    allocate,
    bindings,
    decisions,
    evaluate,
    jobs,
    keys,
    maintenance,
    models,
    recommend,
    serve,
    train,
    worker,
)

app = typer.Typer(
    help="Learn which treatment suits which patient.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they can show variables, and so patients' values
)
app.command()(serve.serve)
app.command()(train.train)
app.command()(recommend.recommend)
app.command()(allocate.allocate)
app.command()(evaluate.evaluate)
app.command()(evaluate.recalibrate)
app.command()(worker.worker)
app.command()(maintenance.migrate)
app.command()(maintenance.backup)
app.command()(maintenance.openapi)
app.add_typer(models.app, name="models")
app.add_typer(aliases.app, name="aliases")
app.add_typer(bindings.app, name="bindings")
app.add_typer(jobs.app, name="jobs")
app.add_typer(decisions.app, name="decisions")
app.add_typer(keys.app, name="keys")
