"""A study with no runs: meters side by side over a sweep."""

import attrs

from meterlab.catalog.entries import Place
from meterlab.catalog.values import read_quantity
from meterlab.spec.component import Axis
from meterlab.spec.errors import InputError
from meterlab.spec.glossary import STANDARD_ATMOSPHERE
from meterlab.spec.table import Table, stacked
from meterlab.work.assembly import Assembler
from meterlab.work.feed import read_constants
from meterlab.work.linearity import linearity
from meterlab.work.logs import predict_request
from meterlab.work.meter import Meter, in_fluid, signal_columns
from meterlab.work.rows import Columns, unbeaten
from meterlab.work.study.candidates import Field
from meterlab.work.study.entries import StudyFile
from meterlab.work.study.result import Evidence, Plane, Study
from meterlab.work.sweep import Sweep


def swept_study(assembler: Assembler, file: StudyFile, field: Field, place: Place) -> Study:
    """Each candidate's curve in each case, with its linearity and turndown."""
    meters = {name: meter for name, meter in field.candidates.items() if isinstance(meter, Meter)}
    failures = dict(field.failures)
    if not meters:
        raise InputError(f"{place}: every candidate failed. {next(iter(failures.values()))}")
    first = next(iter(meters.values()))
    signal, units = first.model.signal, predict_request(first).units
    at, notes = read_constants(file.at, units, place / "at")
    sweep = Sweep.of(file.sweep, units, first.model, at.get("atmosphere", STANDARD_ATMOSPHERE), place / "sweep")
    if sweep.flow is None:
        raise InputError(f'{place / "sweep"}: sweep a flow, as in volume_flow = "1 to 100 L/min, 30 log".')
    for name in filter(None, sweep.fluids):
        assembler.fluid(name, place / "sweep" / "fluid")
    fluid = None if file.fluid is None else assembler.fluid(file.fluid, place / "fluid")
    band = read_quantity(file.linearity, "%", place / "linearity")

    def predict(meter: Meter, swept: Columns) -> Table:
        result = meter.predict(**swept)
        return attrs.evolve(result, columns={**swept, **result.columns})

    curves, summaries = [], []
    for name, meter in meters.items():
        own = meter if fluid is None else in_fluid(meter, fluid)
        own = attrs.evolve(own, at={**unbeaten(own.at, at), **at})
        try:
            table = sweep.run(assembler, own, field.entries[name].entry, field.entries[name].place, predict)
        except InputError as error:
            failures[name] = str(error)
            continue
        summary = linearity(table, sweep, signal, band)
        curves.append(attrs.evolve(table, columns={"candidate": name, **table.columns}))
        summaries.append(attrs.evolve(summary, columns={"candidate": name, **summary.columns}))
    if not curves:
        raise InputError(f"{place}: every candidate failed. {next(iter(failures.values()))}")
    summary, together = attrs.evolve(stacked(summaries), title=summaries[0].title), stacked(curves)
    return Study(
        title=file.title,
        verdict=_verdict(summaries),
        summary=summary,
        curves=together,
        meters={name: meter for name, meter in meters.items() if name not in failures},
        failures=failures,
        notes=(*notes, *together.notes),
        evidence=Evidence(
            plane=Plane(signal=Axis(signal, signal_columns(first.model)[signal])), cases=tuple(sweep.cases)
        ),
    )


def _verdict(summaries: list[Table]) -> tuple[str, ...]:
    whole = {str(each["candidate"][0]): each["linearity"].max() for each in summaries if each["coverage"].min() == 100}
    partial = [str(each["candidate"][0]) for each in summaries if each["coverage"].min() < 100]
    lines = []
    if whole:
        best = min(whole, key=lambda name: whole[name])
        lines.append(f"{best} is the most linear over the whole sweep: within ±{whole[best]:.2g} % in its worst case.")
    if partial:
        lines.append(f"Part of the sweep lies outside the range of {', '.join(partial)}.")
    return (*lines, "These are the models' predictions. No runs test them here.")
