"""The `urbanmorph` command."""

import atexit
import codecs
import gc
import io
import json
import signal
import sys
import unicodedata
from typing import cast

import click

from urbanmorph_gis import __version__
from urbanmorph_gis.cli.commands import build_command
from urbanmorph_gis.errors import UrbanmorphError
from urbanmorph_gis.toolkit.catalogue import catalogue, describe, descriptions
from urbanmorph_gis.toolkit.description import GROUPS

BAD_INPUT = 2
INTERRUPTED = 130
_NEAREST_LETTERS = "urbanmorph-nearest-letters"
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


class _Tools(click.Group):
    """Builds a tool's command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(descriptions())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return build_command(describe(cmd_name))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for group in GROUPS.values():
            tools = [tool for tool in descriptions().values() if tool.group == group]
            with formatter.section(group):
                formatter.write_dl([(tool.name, tool.title) for tool in tools])


def _print_catalogue(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(json.dumps(catalogue(), indent=1))
        ctx.exit()


@click.group(cls=_Tools, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="urbanmorph")
@click.option(
    "--catalogue",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_catalogue,
    help="Describe every tool as JSON and exit.",
)
def urbanmorph() -> None:
    """Measure and grow the form of towns.

    Start with `urbanmorph analyse STREETS -o FOLDER`. `urbanmorph TOOL --help` explains a tool.
    """


def _nearest_letters(error: UnicodeError) -> tuple[str, int]:
    """Write ö as o and ² as 2, and escape what has no such likeness."""
    error = cast(UnicodeEncodeError, error)
    letters = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return bare.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_NEAREST_LETTERS, _nearest_letters)


def main() -> None:
    """Run the command line, turning what the user can put right into one message."""
    # Collecting garbage while the libraries load, and again at exit, is a fifth of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # A polite kill then tidies up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A pipe on Windows has the local code page, which may lack a letter of a name or a unit.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_NEAREST_LETTERS)
    try:
        sys.exit(urbanmorph.main(prog_name="urbanmorph", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except UrbanmorphError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(BAD_INPUT)
    except MemoryError:
        click.echo("Error: out of memory. Use a smaller area or a coarser setting.", err=True)
        sys.exit(BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Stopped.", err=True)
        sys.exit(INTERRUPTED)
