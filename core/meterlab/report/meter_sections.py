"""What every page says of a meter: its model, the findings of its fit, and its parameters."""

from collections.abc import Collection

import attrs

from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.metering.installation import Installation
from meterlab.report.charts.tables import table_chart
from meterlab.report.describe import curve_columns, facts, parameter_values, span_in_words, summary_line
from meterlab.report.sections import Section
from meterlab.report.words import title, typeset, words
from meterlab.spec.table import Table


def add_model(section: Section, meter: Installation, **more: str) -> None:
    """The model, its range and how well it fits."""
    model, calibration = meter.model, meter.calibration
    limits = "; ".join(span_in_words(limit, section.system, model) for limit in meter.limits)
    entries = {
        "model": f"{model.name}. {summary_line(type(model))}".removesuffix(". "),
        "source": model.reference,
        "range": title(limits) if limits else "None is stated.",
    }
    if calibration:
        figures = calibration.residuals
        entries["fit"] = f"{figures.terms:.3g} terms, fitted to {figures.used:,} of {figures.runs:,} runs"
        entries["errors left"] = f"{figures.rms:.2g} % rms and {figures.max:.2g} % at worst, in flow"
    section.table(facts("", entries | more))


def add_findings(section: Section, calibration: CalibrationRecord, shown: Collection[str] = ()) -> None:
    """Each finding and its plot. The tables whose titles are `shown` stand elsewhere on the page."""
    for finding in calibration.findings:
        if finding.title not in shown:
            section.table(attrs.evolve(finding, notes=()))
        if finding.chart and finding.rows and all(name in finding for name in finding.chart):
            x, y, *series = finding.chart
            section.chart(table_chart(finding, x, y, series, section.system, joined=False))
        section.text(*(() if finding.title in shown else finding.notes), aside=True)


def add_parameters(section: Section, meter: Installation) -> None:
    """The parameters in words. Those that stand at their defaults take one line."""
    model, names = meter.model, curve_columns(meter.model)
    own, *arrays = parameter_values(model, section.system, meter.calibration, columns=names, brief=True)
    texts = {name: [(title if name == "parameter" else typeset)(each) for each in own[name].tolist()] for name in own}
    section.table(Table(texts, title=own.title))
    for table in arrays:
        section.table(attrs.evolve(table, title="The model's table"), 6)
    every = parameter_values(model, section.system, meter.calibration, columns=names)[0]
    pairs = zip(every.get("parameter", ()), every.get("value", ()), strict=True)
    if usual := [f"{words(name)} = {typeset(value)}" for name, value in pairs if name not in own.get("parameter", ())]:
        section.text(f"Left at their defaults: {'; '.join(usual)}.", aside=True)
