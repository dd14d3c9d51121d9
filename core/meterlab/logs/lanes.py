"""One meter's way through a log: its counter, its clock and its totals, which run on from block to block."""

import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from meterlab.errors import InputError, MissingColumnError
from meterlab.logs.counters import Counter, reduce_timed
from meterlab.logs.rows import Inputs
from meterlab.logs.sensors import Sensors
from meterlab.logs.summing.account import figure
from meterlab.logs.summing.averages import Averaging, Reading
from meterlab.logs.summing.net import Lopsided, NetTotals
from meterlab.logs.summing.shares import Sampling, counted_shares, looks_written_on_change
from meterlab.logs.summing.totals import Totals, in_doubt
from meterlab.logs.timeline import Timeline, Times
from meterlab.metering.compound.net import Measured, net_of
from meterlab.metering.compound.parts import Compound, Origins, Part, linked, of_part
from meterlab.metering.installation import Installation
from meterlab.metering.readings import meter_columns, suited
from meterlab.metering.uncertainty.expansion import split_components
from meterlab.numerics.arrays import Array
from meterlab.spec.component import declared
from meterlab.spec.flags import Flags
from meterlab.spec.table import Table
from meterlab.tables.faults import Fault, with_faults
from meterlab.tables.given import RUNNING, Columns, gather
from meterlab.tables.options import hold_seconds
from meterlab.units.conversion import System

Block = tuple[Columns, Columns, Sequence[Fault]]  # a meter's columns, those of the next block, and their faults
Said = list[tuple[str, str]]  # notes, each after the name of the meter that it is about


@attrs.frozen(kw_only=True)
class Wanted:
    """What is to be worked out for each meter, and how its log is read."""

    inputs: Inputs = attrs.field(factory=Inputs)
    uncertainty: bool = False
    terms: bool = False
    totals: bool = False
    average: Averaging | None = None
    rollover: float | None = None
    max_gap: float | None = None

    @property
    def summed(self) -> bool:
        """Whether rows are summed over time, for totals or for test points."""
        return self.totals or self.average is not None


class Lane:
    """A meter that has a signal. If it is a `part` of another, its errors are always given source by source."""

    def __init__(self, meter: Installation, wanted: Wanted, *, part: bool = False) -> None:
        self.meter, self.wanted, self.sums = meter, wanted, Totals(meter)
        self._components, hold = wanted.uncertainty and (part or wanted.summed), hold_seconds(wanted.inputs.options)
        self._counter = Counter(wanted.rollover, wanted.max_gap, hold)
        self._sampling, self._timeline, self._sensors = Sampling(wanted.max_gap, hold), Timeline(), Sensors()
        self._may_advise = wanted.totals and not hold  # to give --hold, which is said once
        self.parts = [Part(meter, named=False)]

    def reduce(self, blocks: Iterator[Block]) -> dict[str, Reading]:
        """The results of the next block, under the empty name."""
        columns, ahead, faults = next(blocks)
        job, units = self.wanted, meter_columns(self.meter)
        times = self._timeline.follow(columns, ahead) if "time" in columns else None
        columns = gather(columns, units, self.meter.at)
        self.sums.meter = suited(self.meter, columns)
        measures = declared(self.sums.meter.model).measures
        wanted = {"uncertainty": job.uncertainty, "terms": job.terms, "components": self._components}
        result, counts = reduce_timed(self.meter, columns, ahead, times, self._counter, **wanted)
        result, components = split_components(self._sensors.watched(result, self.meter, columns, ahead, times))
        result = attrs.evolve(result, flags=with_faults(result.flags, faults, result.rows))
        shares = None
        if job.summed and counts:
            shares = counted_shares(counts)
        elif job.summed and times:
            shares = self._sampling.shares(times)
            flags = Flags.of(result.rows, shares.raised) | (result.flags or Flags.of(result.rows, {}))
            advice = self._advice(columns.get(self.meter.model.signal, result[measures]), times)
            result = attrs.evolve(result, flags=flags, notes=(*result.notes, *advice))
        if job.totals:
            if shares is None:
                raise InputError(f"for --totals, {MissingColumnError('time')}")
            self.sums.add(result, components, shares, columns)
        read = {name: values for name, values in columns.items() if name not in RUNNING}
        return {"": Reading(result, Table(read, units=units), components, shares, measures)}

    def _advice(self, signal: Array, times: Times) -> list[str]:
        if not (self._may_advise and (longest := looks_written_on_change(signal, times))):
            return []
        self._may_advise = False
        return [
            "The log looks as if a row is written only when the reading changes, but the totals join the readings by "
            f'straight lines. If each reading stands until the next, give --hold "{math.ceil(longest)} s" or longer.'
        ]

    def totals(self, system: System, number: Callable[[int], int]) -> tuple[dict[str, float], Said]:
        """The totals, and notes on what they leave out. `number` gives a row's place in the result."""
        return self.sums.row(), [(self.meter.name, note) for note in self.sums.notes(system, number)]


class NetLane:
    """A meter made of others. `origins` says where each part's columns come from."""

    def __init__(self, meter: Compound, wanted: Wanted, origins: Sequence[Origins]) -> None:
        self.meter, self.wanted, self.parts = meter, wanted, linked(meter, origins)
        self._lanes = [Lane(part.meter, wanted, part=True) for part in self.parts]
        self._sums, self._lopsided = NetTotals(), Lopsided(self.parts)
        self._row: dict[str, float] | None = None

    def reduce(self, blocks: Iterator[Block]) -> dict[str, Reading]:
        """The net results of the next block of each part under the empty name, and then each part's own."""
        own: dict[Part, Reading] = {}
        for part, lane in zip(self.parts, self._lanes, strict=True):
            with of_part(part.meter.name):
                own[part] = lane.reduce(blocks)[""]
        net = net_of(self.meter.name, [Measured(p, r.table, r.components, r.read.columns) for p, r in own.items()])
        shares = [each.shares for each in own.values() if each.shares]
        if self.wanted.totals:
            doubt = in_doubt(net.table, None)
            self._sums.add(net.terms, shares, [doubt | in_doubt(each.table, each.shares) for each in own.values()])
            self._lopsided.add([each.table for each in own.values()], net.measures, shares[0].weights)
        widest = shares and attrs.evolve(shares[0], gaps=np.stack([each.gaps for each in shares]).max(axis=0))
        whole = Reading(net.table, Table({}), net.components, widest or None, net.measures)
        return {"": whole} | {part.meter.name: reading for part, reading in own.items()}

    def totals(self, system: System, number: Callable[[int], int]) -> tuple[dict[str, float], Said]:
        """The net totals, and notes on what they leave out."""
        row = self._row = self._row or self._sums.row([lane.sums.stretches for lane in self._lanes])
        notes = [note for lane in self._lanes for note in lane.totals(system, number)[1]]
        notes += [(self.meter.name, note) for note in self._lopsided.notes(number)]
        if missing := row["missing_time"]:
            why = "since the net flow is unknown wherever that of a part is"
            notes.append((self.meter.name, f"the totals leave out {figure(missing)} s in all, {why}."))
        return row, notes
