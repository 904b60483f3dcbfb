"""A click command from a tool's entry in the catalogue."""

import json
import sys
from contextlib import redirect_stdout
from typing import Any

import click

from urbanmorph_gis import progress
from urbanmorph_gis.cli.console import ConsoleListener, summary_table
from urbanmorph_gis.toolkit.catalogue import find_tool
from urbanmorph_gis.toolkit.description import Description
from urbanmorph_gis.toolkit.parameters import Parameter

_OUTPUT_HELP = {
    "vector": "The file to write: .gpkg (all layers), .shp, .geojson, .fgb, .parquet or .csv.",
    "raster": "The GeoTIFF to write. Any vector layers go beside it, in <stem>_layers.gpkg.",
    "folder": "The folder to write into.",
    "figures": "A .json file to hold the summary.",
}
_METAVARS = {"assignments": "NAME=VALUE", "point": "X,Y", "list": "A,B,...", "field": "FIELD", "crs": "CRS"}


def output_help(tool: Description) -> str:
    """What -o is for this tool."""
    raster = " The GeoTIFF goes beside it, in <stem>_raster.tif; or name a .tif." if tool.raster_too else ""
    return _OUTPUT_HELP[tool.output] + raster


def build_command(tool: Description) -> click.Command:
    """The command that runs `tool`. Values pass through as text: the tool checks them."""

    def run(*, output: str | None, overwrite: bool, as_json: bool, **given: Any) -> None:
        arguments = {name: value for name, value in given.items() if value not in (None, ())}
        tool.parse(arguments)  # A mistake is refused before the libraries load.
        # Whatever a library prints must not spoil the JSON on standard output.
        with ConsoleListener() as listener, progress.listening(listener), redirect_stdout(sys.stderr):
            result = find_tool(tool.name).run(arguments, output, overwrite=overwrite)
        summary = result.summary
        click.echo(json.dumps(summary, allow_nan=False) if as_json else summary_table(summary, tool.figures))
        if output:
            listener.note(f"Wrote {output}")
        elif tool.output != "figures" and not as_json:
            listener.note("Add -o to save the result.")

    own = [parameter for parameter in tool.parameters if parameter.name not in ("output", "overwrite")]
    common = [
        click.Option(["-o", "--output"], metavar="PATH", help=output_help(tool)),
        click.Option(["--overwrite"], is_flag=True, help="Replace outputs that already exist."),
        click.Option(["--json", "as_json"], is_flag=True, help="Print the summary as one JSON object."),
    ]
    inputs = [f"{positional_name(parameter)}: {parameter.help}" for parameter in own if parameter.positional]
    return click.Command(
        tool.name,
        callback=run,
        params=[*map(_click_parameter, own), *common],
        help="\n\n".join([tool.description, *inputs]),
    )


def positional_name(parameter: Parameter) -> str:
    """What stands for a positional argument in help."""
    return "INPUT" if parameter.name == "source" else parameter.flag


def _click_parameter(parameter: Parameter) -> click.Parameter:
    if parameter.positional:
        many = parameter.kind == "maps"
        metavar = positional_name(parameter) + ("..." if many else "")
        return click.Argument(
            [parameter.name], required=parameter.required, nargs=-1 if many else 1, metavar=metavar
        )
    if parameter.kind == "boolean":
        flags = f"{parameter.flag}/--no-{parameter.flag[2:]}" if parameter.default else parameter.flag
        return click.Option([flags, parameter.name], is_flag=True, default=None, help=parameter.help)
    default = default_text(parameter)
    return click.Option(
        [parameter.flag, parameter.name],
        metavar=value_name(parameter),
        multiple=parameter.kind == "assignments",
        required=parameter.required,
        help=f"{parameter.help}  [default: {default}]" if default else parameter.help,
    )


def value_name(parameter: Parameter) -> str:
    """What stands for an option's value in help."""
    if parameter.kind == "choice":
        return "|".join(map(str, parameter.choices))
    if parameter.kind in ("integer", "number", "text"):
        unit = parameter.unit
        return ("metres" if unit == "m" else unit or parameter.kind).upper()
    return _METAVARS.get(parameter.kind, "FILE")


def default_text(parameter: Parameter) -> str:
    """An option's default as it would be typed; empty if it has none."""
    default = parameter.default
    values = default if isinstance(default, list | tuple) else [] if default is None else [default]
    return ",".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)
