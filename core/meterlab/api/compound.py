"""The meter made of others that users hold."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import attrs

from meterlab.api.frames import for_python, reading, refuse_twice, split_mapping
from meterlab.api.meter import Meter
from meterlab.catalog.registry import not_one_meter
from meterlab.errors import InputError
from meterlab.logs.batches import side_by_side
from meterlab.logs.counters import Counter, reduce_counted
from meterlab.logs.reduction import Reduction
from meterlab.logs.rows import Inputs, Opened
from meterlab.metering.budget import net_budget
from meterlab.metering.compound.net import Measured, net_of
from meterlab.metering.compound.parts import Compound, Origins, linked, of_part
from meterlab.metering.readings import meter_columns
from meterlab.metering.uncertainty.expansion import split_components
from meterlab.spec.table import Table
from meterlab.tables.faults import Fault, with_faults
from meterlab.tables.given import Columns, gather, unbeaten


@attrs.frozen(eq=False)
class _Given:
    """One part's columns, and where they come from."""

    columns: Columns
    origins: Origins
    faults: Sequence[Fault] = ()
    notes: tuple[str, ...] = ()


def _flattened(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Each column of a part as "part.column"."""
    common = {key: values for key, values in keywords.items() if not isinstance(values, Mapping)}
    parts = {key: own for key, own in keywords.items() if key not in common}
    return common | {f"{key}.{name}": values for key, own in parts.items() for name, values in own.items()}


class _NotOneMeterError(InputError, AttributeError):
    """Both what a missing attribute must raise and what a user should read."""


@attrs.frozen(kw_only=True, eq=False, repr=False)
class CompoundMeter(Compound):
    """Gives the net flow of several meters. Whatever else a `Meter` has is refused, since it needs one model.

    A keyword that names a part holds that part's columns: `supply={"frequency": f}`. Any other is a column in SI that
    the parts have in common. `flow` also takes a whole table, with `columns={"supply.frequency": "FT1 [Hz]"}`.
    """

    def flow(self, table: Any = None, /, *, uncertainty: bool = False, terms: bool = False, **columns: Any) -> Table:
        """The net flows, and then each part's results with its name in front. `uncertainty` adds theirs (k = 2)."""
        mapping, keywords = split_mapping(table, columns)
        given, measured = self._shared_out(keywords), []
        if table is not None:
            given = self._read(table, mapping, given)
        with reading():
            for part, own in zip(linked(self, [each.origins for each in given]), given, strict=True):
                with of_part(part.meter.name):
                    wanted = {"uncertainty": uncertainty, "terms": terms, "components": uncertainty}
                    found, errors = split_components(reduce_counted(part.meter, own.columns, Counter(), **wanted))
                flags = with_faults(found.flags, own.faults, found.rows)
                found = attrs.evolve(found, flags=flags, notes=(*own.notes, *found.notes))
                read = gather(own.columns, meter_columns(part.meter), part.meter.at)
                measured.append(Measured(part, found, errors, read))
            tables = {"": net_of(self.name, measured).table} | {each.part.meter.name: each.table for each in measured}
        return for_python(side_by_side(tables), table, *_flattened(keywords).values())

    def budget(self, **point: Any) -> tuple[Table, Table]:
        """The uncertainty budget of one point, and a seeded Monte Carlo check of the linear method."""
        given = self._shared_out(point)
        return net_budget(self.name, linked(self, [each.origins for each in given]), [each.columns for each in given])

    def _shared_out(self, keywords: Mapping[str, Any]) -> list[_Given]:
        """What the keywords give each part."""
        reads = {part.meter.name: meter_columns(part.meter) for part in self.parts}
        units = {key: si for part, own in reads.items() for name, si in own.items() for key in (name, f"{part}.{name}")}
        arrays, given = gather(_flattened(keywords), units, {}), []
        for part, names in reads.items():
            own = {name: f"{part}.{name}" for name in names if f"{part}.{name}" in arrays}
            own = {name: name for name in unbeaten(dict.fromkeys(arrays, 0.0), own) if name in names} | own
            given.append(
                _Given({name: arrays[key] for name, key in own.items()}, {n: (key,) for n, key in own.items()})
            )
        return given

    def _read(self, table: object, mapping: Mapping[str, str], given: Sequence[_Given]) -> list[_Given]:
        """What a table gives each part, besides that."""
        from meterlab.tables.reading import TableReader

        jobs = Reduction(meters=(self,), inputs=Inputs(columns=mapping)).jobs()
        reader = TableReader(table, si={name: si for request, _ in jobs for name, si in request.units.items()})
        with reading(reader.headers):
            feeds, found = Opened.bound(reader, jobs).feeds, []
            batches = list(reader.batches(*(feed.binding for feed in feeds)))
            for feed, (_, inputs), own in zip(feeds, jobs, given, strict=True):
                refuse_twice(feed, own.columns)
                columns, faults, notes = feed.whole(reader, batches)
                found.append(_Given({**columns, **own.columns}, {**inputs.origins(feed), **own.origins}, faults, notes))
        return found

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or name in attrs.fields_dict(Compound) or not hasattr(Meter, name):
            raise AttributeError(name)
        raise _NotOneMeterError(not_one_meter(self.name, self.formula))

    def __repr__(self) -> str:
        return f"<Meter {self.name}: {self.formula}>"
