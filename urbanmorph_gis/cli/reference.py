"""The tool reference page: `python -m urbanmorph_gis.cli.reference > docs/reference.md`."""

import sys
from collections.abc import Iterator

from urbanmorph_gis.cli.commands import OUTPUT_HELP, default_text, positional_name, value_name
from urbanmorph_gis.toolkit.declaration import Tool, tools_by_group
from urbanmorph_gis.toolkit.parameters import Parameter

_INTRODUCTION = """# Tool reference

Made from the tools' own signatures by `python -m urbanmorph_gis.cli.reference > docs/reference.md`.

The command `grow-streets --max-length 50` is `urbanmorph_gis.grow_streets(max_length=50)` in Python, and
`urbanmorph:growstreets` with `MAX_LENGTH` in QGIS. Every command also takes `-o`, `--overwrite` and `--json`.
Those that read files take the [reading options](files.md#reading).
"""
_DESCRIBED_ELSEWHERE = ("output", "overwrite", "layer", "encoding", "crs")


def reference_page() -> str:
    """The whole page, as Markdown."""
    lines = [_INTRODUCTION, "| Group | Tools |", "|---|---|"]
    groups = tools_by_group()
    for group, tools in groups.items():
        lines.append(f"| {group} | " + ", ".join(f"[`{t.name}`](#{t.name})" for t in tools) + " |")
    for tools in groups.values():
        for tool in tools:
            lines += _tool_lines(tool)
    return "\n".join(lines) + "\n"


def _tool_lines(tool: Tool) -> Iterator[str]:
    yield from (
        "",
        f"## {tool.name}",
        "",
        tool.description,
        "",
        "| Option | Default | Meaning |",
        "|---|---|---|",
    )
    for parameter in tool.parameters:
        if parameter.name not in _DESCRIBED_ELSEWHERE:
            yield _row(parameter)
    yield f"| `-o PATH` | | {OUTPUT_HELP[tool.output]} |".replace(
        "<stem>_layers.gpkg", "`<stem>_layers.gpkg`"
    )
    if tool.layers:
        yield from ("", "Layers: " + ", ".join(f"`{layer.name}`" for layer in tool.layers) + ".")
    if tool.figures:
        yield from ("", "Main figures: " + ", ".join(f"`{key}`" for key in tool.figures) + ".")


def _row(parameter: Parameter) -> str:
    if parameter.positional:
        usage = positional_name(parameter)
    else:
        usage = parameter.flag if parameter.kind == "boolean" else f"{parameter.flag} {value_name(parameter)}"
    default = "required" if parameter.required else default_text(parameter)
    cells = (f"`{usage}`", "" if default == "False" else default, parameter.help)
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
