"""The report of `analyse`."""

from collections.abc import Iterator

from urbanmorph_gis.report.axial import axial_section
from urbanmorph_gis.report.built_form import built_form_section
from urbanmorph_gis.report.cleaning import cleaning_section
from urbanmorph_gis.report.page import Section
from urbanmorph_gis.report.routes import routes_section
from urbanmorph_gis.report.streets import streets_section, towns_section
from urbanmorph_gis.report.syntax import angular_section, syntax_section
from urbanmorph_gis.results.survey import Survey


def survey_sections(found: Survey) -> Iterator[Section]:
    """A section for each analysis that was run."""
    if found.streets:
        yield streets_section(found.streets)
        yield towns_section(found.streets.summary)
    if found.routes:
        yield routes_section(found.routes)
    if found.drawing:
        yield axial_section(found.drawing)
    if found.syntax:
        yield syntax_section(found.syntax)
    if found.angular:
        yield angular_section(found.angular)
    if forms := {
        name: part for name, part in (("blocks", found.blocks), ("buildings", found.buildings)) if part
    }:
        yield built_form_section(forms)
    if found.streets and not found.tracing:
        yield cleaning_section(found.streets.town, found.streets.lines)
