"""A job as a command. Values go on as they were typed: the job checks them."""

import inspect
from importlib import import_module
from typing import Any

import click

from lobstergis.accounts import noting_accounts
from lobstergis.cli.messages import progress_display, show_account
from lobstergis.cli.results import show
from lobstergis.options.declare import Job, Option
from lobstergis.options.kinds import Switch


def command(job: Job) -> click.Command:
    """The job's options as flags. It loads the job's libraries only when it is run."""
    parameters: dict[str, click.Parameter] = {}
    if subject := job.subject:
        metavar = subject.kind.metavar if subject.required else f"[{subject.kind.metavar}]"
        parameters[subject.name] = click.Argument(
            [subject.spelling or subject.name], required=subject.required, metavar=metavar
        )
    for option in (*job.options, *job.table_options, *job.idle):
        parameters[option.name] = _flag(option, job)

    def run(**typed: Any) -> None:
        values = {name: typed[str(parameter.name)] for name, parameter in parameters.items()}
        _run(job, {name: value for name, value in values.items() if value not in (None, ())})

    explained = f"\n\n{subject.kind.metavar}: {subject.help}" if subject else ""
    return click.Command(
        job.command,
        params=list(parameters.values()),
        callback=run,
        help=job.summary + explained,
        short_help=job.summary,
    )


def _flag(option: Option, job: Job) -> click.Option:
    kind = option.kind
    shared: dict[str, Any] = {"help": option.description, "hidden": option in job.idle}
    if isinstance(kind, Switch):
        flags = f"{option.flag}/--no-{option.flag[2:]}" if option.default else option.flag
        return click.Option([flags], is_flag=True, default=None, **shared)
    if kind.repeatable:
        shared["help"] += " Repeatable."
    required = option.required or (option.name == "out" and job.only_writes)
    return click.Option(
        [option.flag], metavar=kind.metavar, multiple=kind.repeatable, required=required, **shared
    )


def _run(job: Job, given: dict[str, Any]) -> None:
    module, _, name = job.function.rpartition(".")
    function = getattr(import_module(f"lobstergis.{module}"), name)
    tables = [option.name for option in job.table_options if option.name in given]
    arguments = {name: value for name, value in given.items() if name not in tables}
    if tables:
        arguments["table_options"] = {name: given[name] for name in tables}
    with progress_display() as progress, noting_accounts(show_account):
        if "progress" in inspect.signature(function).parameters:
            arguments["progress"] = progress
        result = function(**arguments)
    show(str(job.command), result, given)
