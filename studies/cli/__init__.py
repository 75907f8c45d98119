"""The `lvcosim` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

import typer

from cosim.garbage import seldom_collecting
from studies.cli import (
    connect_command,
    feeder_commands,
    hosting_command,
    input_commands,
    plan_command,
    reproduce_command,
    study_commands,
    sweep_command,
)

app = typer.Typer(
    help="Co-simulate local electricity trading and the low-voltage feeder beneath it.",
    epilog="Add --debug to any command to see a traceback. Exit status: 0 done, 2 bad input, 1 any other failure.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(study_commands.demo)
app.command()(study_commands.init)
app.command()(study_commands.run)
app.command()(hosting_command.hosting)
app.command()(connect_command.connect)
app.command()(plan_command.plan)
app.command()(sweep_command.sweep)
app.command()(reproduce_command.reproduce)
app.command()(feeder_commands.powerflow)
app.command()(input_commands.settle)
app.command()(feeder_commands.inspect)
app.command()(feeder_commands.template)
app.command()(input_commands.read)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"lvcosim {version('lvcosim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Show the version and exit."
    ),
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit, turning any failure into a few plain lines."""
    is_c_locale = os.name == "posix" and sys.getfilesystemencoding() == "ascii"
    if arguments is None and is_c_locale and os.environ.get("PYTHONUTF8") != "1":
        # That locale cannot name a file with an accent, so start again in Python's UTF-8 mode.
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"})
    given = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Names from users' files must survive a Windows console or pipe.
            stream.reconfigure(encoding="utf-8", errors="replace")
    # Set before NumPy loads. These matrices are too small to gain from threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        # Taking the libraries apart object by object, as Python ends, would take most of a second.
        atexit.register(gc.freeze)
    try:
        with seldom_collecting():
            app([word for word in given if word != "--debug"], prog_name="lvcosim")
    except Exception as error:
        from cosim.errors import InputError, LvcosimError

        if "--debug" in given:
            import traceback

            traceback.print_exc()
        elif isinstance(error, LvcosimError):
            typer.echo(f"Error: {error}", err=True)
        else:
            typer.echo(
                f"Error: {type(error).__name__}: {error}\nRun it again with --debug to see where.", err=True
            )
        sys.exit(2 if isinstance(error, InputError) else 1)
