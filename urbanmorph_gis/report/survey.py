"""The report of `analyse`."""

from collections.abc import Iterator

from urbanmorph_gis.report.axial import axial_section
from urbanmorph_gis.report.built_form import built_form_section
from urbanmorph_gis.report.cleaning import cleaning_section
from urbanmorph_gis.report.overview import overview_section
from urbanmorph_gis.report.page import Fact, Section
from urbanmorph_gis.report.routes import routes_section
from urbanmorph_gis.report.streets import streets_section, towns_section
from urbanmorph_gis.report.syntax import angular_section, syntax_section
from urbanmorph_gis.results.study import Study
from urbanmorph_gis.results.survey import Survey


def study_sections(study: Study) -> Iterator[Section]:
    """What was found in the study area."""
    yield overview_section(study.inside, study)
    yield Section(
        "Study area",
        "The whole map was measured. The maps and figures are of the lines that reach into the study "
        "area, and of the blocks and buildings whose middle lies in it. Cleaning is told for the whole map.",
        [Fact("Area", study.area.shape.area / 1e6, "The ground that this report is about.", "km²")],
    )
    yield from _parts(study.inside)


def survey_sections(found: Survey) -> Iterator[Section]:
    """What the town is like, and a section for each analysis that was run."""
    yield overview_section(found)
    yield from _parts(found)


def _parts(found: Survey) -> Iterator[Section]:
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
        yield cleaning_section(found.streets.town)
