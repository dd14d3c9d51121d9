"""A study with no runs: meters side by side over a sweep."""

import attrs

from meterlab.assembly.assembler import Assembler
from meterlab.catalog.values import read_quantity
from meterlab.errors import InputError, Place
from meterlab.metering.fluid import fluid_inputs
from meterlab.metering.installation import Installation, in_fluid
from meterlab.metering.readings import predict_columns, suited
from meterlab.spec.component import declared
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table, stacked
from meterlab.study.candidates import Field
from meterlab.study.entries import StudyFile
from meterlab.study.linearity import linearity, predict_curve
from meterlab.study.plane import Plane
from meterlab.study.result import Evidence, StudyResult
from meterlab.study.sweep import Sweep
from meterlab.tables.given import Columns, read_constants, unbeaten
from meterlab.units.conversion import STANDARD_ATMOSPHERE


def swept_study(assembler: Assembler, file: StudyFile, field: Field, place: Place) -> StudyResult:
    """Each candidate's curve in each case, with its linearity and turndown."""
    meters = {name: meter for name, meter in field.candidates.items() if isinstance(meter, Installation)}
    failures = dict(field.failures)
    if not meters:
        raise InputError(f"{place}: every candidate failed. {next(iter(failures.values()))}")
    first = next(iter(meters.values()))
    fluid = None if file.fluid is None else assembler.fluid(file.fluid, place / "fluid")
    units = {name: unit for meter in meters.values() for name, unit in predict_columns(meter).items()}
    units |= fluid_inputs(fluid)
    at, notes = read_constants(file.at, units, place / "at")
    sweep = Sweep.of(file.sweep, units, first.model, at.get("atmosphere", STANDARD_ATMOSPHERE), place / "sweep")
    if sweep.flow is None:
        raise InputError(f'{place / "sweep"}: sweep a flow, as in volume_flow = "1 to 100 L/min, 30 log".')
    for name in filter(None, sweep.fluids):
        assembler.fluid(name, place / "sweep" / "fluid")
    band = read_quantity(file.linearity, "%", place / "linearity")

    def curve(meter: Installation, swept: Columns) -> Table:
        read = predict_columns(meter)  # a column that is swept may be another candidate's alone
        result = predict_curve(meter, {name: values for name, values in swept.items() if name in read})
        return attrs.evolve(result, columns={**swept, **result.columns})

    curves: list[Table] = []
    summaries: list[Table] = []
    drawn = {}
    for name, meter in meters.items():
        own = meter if fluid is None else in_fluid(meter, fluid)
        own = suited(attrs.evolve(own, at={**unbeaten(own.at, at), **at}), sweep.columns)
        try:
            table = sweep.run(assembler, own, field.entries[name].entry, field.entries[name].place, curve)
        except InputError as error:
            failures[name] = str(error)
            continue
        signal = signal_of(own.model)
        unlike = len({declared(each.model).measures for each in meters.values()}) > 1
        summaries.append(
            _beside(summaries, linearity(table, sweep, signal, band, sweep.flow if unlike else None), name)
        )
        curves.append(_beside(curves, table, name))
        drawn[name] = signal.measures, signal.drawn if signal.drawn in curves[-1] else f"{name}.{signal.drawn}"
    if not curves:
        raise InputError(f"{place}: every candidate failed. {next(iter(failures.values()))}")
    summary, together = attrs.evolve(stacked(summaries), title=summaries[0].title), stacked(curves)
    return StudyResult(
        title=file.title,
        verdict=_verdict(summaries),
        summary=summary,
        curves=together,
        meters={name: meter for name, meter in meters.items() if name not in failures},
        failures=failures,
        notes=(*notes, *together.notes),
        evidence=Evidence(plane=Plane(signal=signal_of(first.model)), cases=tuple(sweep.cases), drawn=drawn),
    )


def _beside(earlier: list[Table], table: Table, candidate: str) -> Table:
    """A candidate's table, to go under the others. A column that they hold in another unit takes its name in front."""
    clashing = {
        name for each in earlier for name in table.columns if name in each and each.unit(name) != table.unit(name)
    }
    names = {name: f"{candidate}.{name}" if name in clashing else name for name in table.columns}
    return attrs.evolve(
        table,
        columns={"candidate": candidate, **{names[name]: values for name, values in table.columns.items()}},
        units={names[name]: table.unit(name) for name in table.columns},
    )


def _verdict(summaries: list[Table]) -> tuple[str, ...]:
    whole = {str(each["candidate"][0]): each["linearity"].max() for each in summaries if each["coverage"].min() == 100}
    partial = [str(each["candidate"][0]) for each in summaries if each["coverage"].min() < 100]
    lines = []
    if whole:
        best = min(whole, key=lambda name: whole[name])
        lines.append(f"Most linear over the whole sweep: “{best}”, within ±{whole[best]:.2g} % in its worst case.")
    if partial:
        lines.append(f"Part of the sweep lies outside the range of {', '.join(f'“{name}”' for name in partial)}.")
    return (*lines, "These are the models' predictions. No runs test them here.")
