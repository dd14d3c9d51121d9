"""Meters and studies as pieces of HTML, for a notebook to show."""

from meterlab.errors import InputError
from meterlab.metering.calibrated.record import all_notes, simulated_notes
from meterlab.metering.installation import Installation
from meterlab.report.advice import appraisal
from meterlab.report.charts.meter import meter_chart
from meterlab.report.figures import study_charts
from meterlab.report.meter_sections import add_model
from meterlab.report.page import ranking
from meterlab.report.sections import Section, html
from meterlab.report.verdict import study_notes, verdict
from meterlab.study.result import StudyResult
from meterlab.units.conversion import System


def meter_html(meter: Installation, system: System) -> str:
    """How good a meter is, its curve, its model and its notes."""
    section, calibration = Section("", system), meter.calibration
    try:
        section.chart(meter_chart(meter, system))
    except InputError as error:
        section.text(f"Its curve cannot be drawn: {error}", aside=True)
    add_model(section, meter, fluid=meter.fluid.name if meter.fluid else "")
    sources = calibration.runs if calibration else ()
    notes = (*meter.notes, *(all_notes(calibration) if calibration else ()))
    section.text(*(note for note in notes if note not in simulated_notes(sources)))
    summary = appraisal(calibration, system) if calibration else []
    return html(meter.name, ("Result", summary), [section], sources, whole=False)


def study_html(study: StudyResult, system: System) -> str:
    """A study's verdict, its figure, its ranking and its notes."""
    figures, table = Section("", system), ranking(study, system)
    for chart in study_charts(study, system):
        figures.chart(chart)
    table.text(*study_notes(study))
    return html(study.title, ("Verdict", verdict(study, system)), [figures, table], study.sources, whole=False)
