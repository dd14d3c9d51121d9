"""Tables of runs that a user names with no registry, and what the user says of them."""

from collections.abc import Mapping, Sequence

import attrs

from meterlab.calibration.runs import Models, RunSet, joined
from meterlab.calibration.runs_columns import runs_request
from meterlab.calibration.runs_reading import read_runs
from meterlab.errors import InputError, Place, located
from meterlab.metering.fluid import Fluid
from meterlab.spec.signal import signal_of
from meterlab.tables.columns.headers import resolve_name
from meterlab.tables.given import GAUGE, read_constants, read_mapping, unbeaten
from meterlab.tables.guessing import misunderstood
from meterlab.tables.options import ReadOptions
from meterlab.tables.reading import TableReader
from meterlab.tables.request import Feed
from meterlab.units.conversion import split_quantity

ONE_FILE = "rows can be left out of one file only. For several, put `leave_out = [3, 17]` beside each `file` in `runs`."


@attrs.frozen(kw_only=True)
class Context:
    """What runs borrow from the entry of their meter, where the user says nothing else."""

    place: Place | None = None
    at: Mapping[str, float] = attrs.field(factory=dict)
    headers: Mapping[str, str] = attrs.field(factory=dict)
    fluid: bool = False  # whether their fluid is borrowed too


@attrs.frozen(kw_only=True)
class RunTables:
    """Files or frames of runs. `at` and `columns` are as the user wrote them."""

    tables: Sequence[object]
    fluid: Fluid | None = None
    at: Mapping[str, str] = attrs.field(factory=dict)
    columns: Mapping[str, str] = attrs.field(factory=dict)
    options: ReadOptions = attrs.field(factory=ReadOptions)
    leave_out: Sequence[int] = ()
    context: Context = attrs.field(factory=Context)

    def opened(self, models: Models) -> "RunTables":
        """With each table opened once, and with `at` and `columns` under the names that these models read."""
        if not self.tables:
            raise InputError("no runs are given. Name a file of runs.")
        if len(self.leave_out) and len(self.tables) > 1:
            raise InputError(ONE_FILE)
        units = runs_request(models, self.fluid).units
        read_constants(self.at, units)
        return attrs.evolve(
            self,
            tables=[TableReader(table, self.options, units) for table in self.tables],
            at={resolve_name(key, split_quantity(str(value))[1], units): value for key, value in self.at.items()},
            columns=read_mapping(self.columns, units),
        )

    @property
    def readers(self) -> list[TableReader]:
        """The tables, once they are opened."""
        return [table for table in self.tables if isinstance(table, TableReader)]

    @property
    def paths(self) -> str:
        """Those of the opened tables, for a message."""
        return ", ".join(str(reader.path) for reader in self.readers)

    def only_for(self, models: Models) -> "RunTables":
        """Without the constants and columns that none of these models reads."""
        units = runs_request(models, self.fluid).units
        at, columns = ({name: v for name, v in each.items() if name in units} for each in (self.at, self.columns))
        return attrs.evolve(self, at=at, columns=columns)

    def read(self, models: Models) -> RunSet:
        """The runs of opened tables, for some models."""
        own, context, sets = self.only_for(models), self.context, []
        request = attrs.evolve(runs_request(models, self.fluid), defaults=context.at, headers=context.headers)
        for reader in self.readers:
            feed = Feed.of(reader, request, own.at, own.columns)
            if context.place and (lent := unbeaten(context.at, [*feed.binding.sources, *feed.constants])):
                names = " and ".join(lent).replace(GAUGE, "pressure")
                said = f"The runs take {names} from {context.place / 'at'}. --at overrides."
                feed = attrs.evolve(feed, notes=(*feed.notes, said))
            with located(reader.path):
                sets.append(read_runs(reader, feed, models, self.fluid, (), self.leave_out, not context.fluid))
        return joined(sets)

    def attempt(self, models: Models) -> RunSet | InputError:
        """The runs, or why these models cannot read them."""
        try:
            return self.read(models)
        except InputError as error:
            return error

    def misunderstood(self, kinds: Sequence[Models], cause: InputError) -> InputError:
        """The error for tables that none of some kinds of meter can read: with a mapping, if one would mend it."""
        reader, models = self.readers[0], [model for kind in kinds for model in kind]
        signals = sorted(map(signal_of, models), key=lambda signal: not signal.pulsed)
        wanted, names = runs_request(models, self.fluid).units, list(dict.fromkeys(each.name for each in signals))

        def works(mapping: Mapping[str, str]) -> bool:
            return any(isinstance(attrs.evolve(self, columns=mapping).attempt(kind), RunSet) for kind in kinds)

        return misunderstood(reader, wanted, self.columns, names, works, cause)


def tables_in(runs: object) -> list[object]:
    """One table or several, as a list."""
    return list(runs) if isinstance(runs, Sequence) and not isinstance(runs, str) else [runs]
