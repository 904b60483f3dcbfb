"""What is known of a tool without loading it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from urbanmorph_gis.errors import InputError
from urbanmorph_gis.toolkit.parameters import Geometry, Parameter

OutputKind = Literal["vector", "raster", "folder", "figures"]
# The folders of `tools/`, and their names in the toolbox, in the order shown.
GROUPS = {
    "analyse": "Analyse",
    "prepare": "Prepare data",
    "syntax": "Space syntax",
    "movement": "Movement and design",
    "grow": "Grow",
    "experiment": "Experiment",
}


@dataclass(frozen=True)
class Layer:
    """A vector layer that a tool can return, and how a map should colour it.

    `colour_by` names a field; one that ends in `_` means the first field that starts so. The geometry
    is "any" if the rows are those of an input that may have any.
    """

    name: str
    geometry: Geometry | Literal["any"]
    label: str
    colour_by: str = ""
    ramp: Literal["blue-red", "red-blue", "growth", "size", "near-far", "change", "categories"] = "blue-red"


@dataclass(frozen=True)
class Description:
    """A tool's entry in the catalogue. `name` is as typed in a shell."""

    name: str
    title: str
    group: str
    description: str
    output: OutputKind
    parameters: Sequence[Parameter]
    layers: Sequence[Layer]
    figures: Mapping[str, str]
    shown: Sequence[str]
    report: bool
    raster_too: bool

    @property
    def saved_as(self) -> OutputKind:
        """Which endings the output may have."""
        return "raster" if self.raster_too else self.output

    def parse(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Check the arguments, convert those given as text, and fill in the defaults."""
        names = [parameter.name for parameter in self.parameters]
        if unknown := sorted(set(arguments) - set(names)):
            raise InputError(f"{self.name} has no option {unknown[0]!r}. It takes: {', '.join(names)}.")
        return {p.name: p.parse(arguments.get(p.name)) for p in self.parameters}
