"""Write the two files that are made from the tools' declarations: `python -m scripts.refresh`."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path

import urbanmorph_gis
from urbanmorph_gis.cli.commands import default_text, output_help, positional_name, value_name
from urbanmorph_gis.toolkit.catalogue import CATALOGUE
from urbanmorph_gis.toolkit.declaration import Tool
from urbanmorph_gis.toolkit.description import GROUPS
from urbanmorph_gis.toolkit.parameters import Parameter

CATALOGUE_FORMAT = 1
REFERENCE = Path(__file__).parents[1] / "docs" / "reference.md"
_HEADER = ("| Option | Default | Meaning |", "|---|---|---|")
_INTRODUCTION = """# Tool reference

Made from the tools' own signatures by `python -m scripts.refresh`.

The command `grow-streets --max-length 50` is `urbanmorph_gis.grow_streets(max_length=50)` in Python, and
`urbanmorph:growstreets` with `MAX_LENGTH` in QGIS. Every command also takes `-o`, `--overwrite` and `--json`.
Those that read files take the [reading options](files.md#reading).
"""
_DESCRIBED_ELSEWHERE = ("output", "overwrite", "layer", "encoding", "crs")
_SHARED_BY = 5


def declared() -> list[Tool]:
    """Every public tool, by name."""
    public = (getattr(urbanmorph_gis, name) for name in dir(urbanmorph_gis))
    return sorted((one.tool for one in public if hasattr(one, "tool")), key=lambda tool: tool.name)


def catalogue_text() -> str:
    """The catalogue as JSON, with a line for each tool and each of its parameters."""
    entries = []
    for tool in declared():
        entry = {key: value for key, value in asdict(tool).items() if key != "function"}
        parameters = (
            json.dumps({"name": one["name"]} | {k: v for k, v in one.items() if v not in (None, "", ())})
            for one in entry.pop("parameters")
        )
        entries.append(_with_list(entry, "parameters", list(parameters)))
    return (
        _with_list({"format": CATALOGUE_FORMAT, "version": urbanmorph_gis.__version__}, "tools", entries)
        + "\n"
    )


def _with_list(entry: dict[str, object], key: str, items: list[str]) -> str:
    return json.dumps(entry)[:-1] + f', "{key}": [\n' + ",\n".join(items) + "\n]}"


def reference_page() -> str:
    """The whole page, as Markdown."""
    lines = [_INTRODUCTION, "| Group | Tools |", "|---|---|"]
    groups = {group: [tool for tool in declared() if tool.group == group] for group in GROUPS.values()}
    for group, tools in groups.items():
        lines.append(f"| {group} | " + ", ".join(f"[`{t.name}`](#{t.name})" for t in tools) + " |")
    shared = _shared_rows()
    for tools in groups.values():
        for tool in tools:
            lines += _tool_lines(tool, shared)
    return "\n".join([*lines, "", "## Shared options", "", *_HEADER, *shared]) + "\n"


def _described(tool: Tool) -> list[Parameter]:
    return [one for one in tool.parameters if one.name not in _DESCRIBED_ELSEWHERE]


def _shared_rows() -> list[str]:
    """For each option that several tools describe alike, its commonest row."""
    counts = Counter((one.flag, _row(one)) for t in declared() for one in _described(t) if not one.positional)
    rows: dict[str, str] = {}
    for (flag, row), count in counts.most_common():
        if count >= _SHARED_BY:
            rows.setdefault(flag, row)
    return sorted(rows.values())


def _tool_lines(tool: Tool, shared: Collection[str]) -> Iterator[str]:
    yield from ("", f"## {tool.name}", "", tool.description, "", *_HEADER)
    yield from (row for row in map(_row, _described(tool)) if row not in shared)
    yield re.sub(r"<stem>\w+\.\w+", r"`\g<0>`", f"| `-o PATH` | | {output_help(tool)} |")
    if flags := [f"`{one.flag}`" for one in _described(tool) if _row(one) in shared]:
        yield from ("", f"[Shared options](#shared-options): {', '.join(flags)}.")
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
    CATALOGUE.write_bytes(catalogue_text().encode())
    REFERENCE.write_bytes(reference_page().encode())
