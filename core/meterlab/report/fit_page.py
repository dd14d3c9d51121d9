"""One calibration as a self-contained HTML page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meterlab.calibration.runs import RunSet
from meterlab.metering.calibrated.bands import reading_uncertainty
from meterlab.metering.calibrated.record import CalibrationRecord, Source, simulated_notes
from meterlab.metering.installation import Installation, installed
from meterlab.metering.point import own_units
from meterlab.numerics.arrays import Array, Mask
from meterlab.numerics.clusters import means
from meterlab.report import sections
from meterlab.report.advice import appraisal
from meterlab.report.charts.meter import fit_chart
from meterlab.report.charts.runs import PlacedRuns
from meterlab.report.charts.study import losses
from meterlab.report.describe import extent, facts
from meterlab.report.meter_sections import add_findings, add_model, add_parameters
from meterlab.report.sections import Section
from meterlab.report.words import counted, typeset
from meterlab.spec.runs import Runs
from meterlab.spec.table import Table
from meterlab.study.plane import Plane
from meterlab.study.scoring import read_back
from meterlab.units.conversion import STANDARD_ATMOSPHERE, System

_CONDITIONS = ("temperature", "pressure", "density", "kinematic_viscosity")
_COLUMNS = (
    "Each row holds the means of a set point's runs. The error is that of the flow which the calibration reads from "
    "their signal, and the scatter is its standard deviation among them. The uncertainty is that of one new reading, "
    "at k = 2."
)


def render_fit(
    name: str, calibration: CalibrationRecord, runs: RunSet, system: System, inputs: Sequence[Path] = ()
) -> str:
    """The page for a meter that was just fitted to these runs. `inputs` are the other files that it rests on."""
    meter = installed(name, calibration)
    seen = runs.runs(meter.body)
    with np.errstate(all="ignore"):
        errors = 100 * (meter.model.invert(seen.signal, seen.fluid) / seen.flow - 1)
    plane = Plane.of(runs.signal, [meter.model], "kinematic_viscosity" in runs.columns)
    placed = PlacedRuns.of(runs, plane, system, meter.body)
    suspects, doubts = _suspects(calibration, runs)

    curve = Section("Curve and uncertainty", system)
    curve.chart(fit_chart(calibration, placed, errors, suspects))
    curve.text(_scope(calibration), aside=True)
    check = Section("Runs to check", system)
    check.text(*doubts)
    findings = Section("Findings", system)
    add_findings(findings, calibration)
    if meter.model.losses:
        findings.chart(losses(meter, placed))
    model = Section("Model", system)
    add_model(model, meter)
    add_parameters(model, meter)
    notes = Section("Notes", system)
    elsewhere = (*simulated_notes(calibration.runs), *(each.note for each in calibration.suspects))
    notes.text(*(note for note in calibration.notes if note not in elsewhere))
    sources = dict.fromkeys([*calibration.runs, *(Source.of(path) for path in inputs if path.is_file())])
    body = [curve, check, _tested(meter, runs, seen, errors, system), findings, model, notes]
    body.append(sections.inputs(sources, calibration.versions, system))
    summary = appraisal(calibration, system)
    return sections.html(f"Calibration of {name}", ("Result", summary), body, calibration.runs)


def _scope(calibration: CalibrationRecord) -> str:
    stated = calibration.reference_uncertainty
    reference = f", stated as {stated}," if stated else ""
    return (
        "The uncertainty on this page is what the runs show: their scatter, the error between set points and the "
        f"model's misfit. That of the reference{reference} and those of the instruments in service add to it."
    )


def _suspects(calibration: CalibrationRecord, runs: RunSet) -> tuple[Mask, list[str]]:
    """The runs that look mistyped, and a sentence on each."""
    found, sentences = np.zeros(len(runs), dtype=bool), []
    for run in calibration.suspects:
        found |= (runs.labels["file"] == run.file) & (runs.labels["row"] == run.row)
        sentences.append(
            f"Data row {run.row} of {run.file} is {run.miss:.2g} % from {run.others}, far beyond their scatter. "
            "It is ringed above and is in the fit."
        )
    return found, sentences


def _tested(meter: Installation, runs: RunSet, seen: Runs, errors: Array, system: System) -> Section:
    """The span of each quantity, and the result at each set point."""
    calibration, signal, points = meter.calibration, runs.signal, seen.set_points()
    assert calibration is not None
    counts, units = np.bincount(points), own_units(meter.model)
    measured = [name for name in (signal.measures, signal.name, *_CONDITIONS, *runs.inputs) if name in runs.columns]
    if np.all(runs.columns.get("pressure") == runs.columns.get("atmosphere", STANDARD_ATMOSPHERE)):
        measured.remove("pressure")  # it was assumed
    table = Table({name: runs.columns[name] for name in measured}, units=units)
    section = Section("What was tested", system)
    entries = {
        "date": calibration.date.isoformat() if calibration.date else "",
        "runs": f"{len(runs):,}, at {counted(counts.size, 'set point')}",
        "reference's uncertainty": calibration.reference_uncertainty or "",
        "rows left out": str(runs.left_out or ""),
    }
    entries |= {name: typeset(extent(table[name].min(), table[name].max(), table.unit(name), system)) for name in table}
    section.table(
        facts("", {"absolute pressure" if name == "pressure" else name: text for name, text in entries.items()})
    )

    columns = {signal.measures: means(seen.flow, points), signal.name: means(seen.signal, points)}
    if seen.viscosity_groups().max():
        columns = {"kinematic_viscosity": means(runs.columns["kinematic_viscosity"], points), **columns}
    if signal.factor:
        columns[signal.factor.name] = means(signal.factor_at(seen.flow, seen.signal), points)
    mean = means(errors, points)
    with np.errstate(all="ignore"):
        scatter = np.sqrt(means((errors - mean[points]) ** 2, points) * counts / (counts - 1))
    flags = read_back(meter, runs, 0.0).flags
    phrases, index = flags.phrases()
    worst = np.zeros(counts.size, dtype=np.intp)
    flagged = np.array([bool(phrase) for phrase in phrases])[index]
    worst[points[flagged]] = index[flagged] + 1
    remarks = np.array(["", *(phrase.replace("_", " ") for phrase in phrases)])[worst]
    sizes = means(reading_uncertainty(calibration, seen.flow, seen.fluid), points)
    results = {"error": mean.round(3), "uncertainty": np.where(worst, np.nan, sizes), "scatter": scatter.round(3)}
    table = Table(
        {**columns, **results, "runs": counts, "flagged": remarks},
        units={**units, **dict.fromkeys(results, "%")},
        title="Set points" + ", at the body's reference conditions" * bool(meter.body),
        notes=(_COLUMNS,),
    )
    section.table(table, 6)
    return section
