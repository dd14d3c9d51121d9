"""Usable calibration runs, and what each model's fit is given of them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab.errors import InputError, MissingColumnError, NoSignalError
from meterlab.metering.body import Body
from meterlab.metering.calibrated.record import Source
from meterlab.metering.fluid import resolve
from meterlab.metering.screening import Raised
from meterlab.numerics.arrays import Array, Mask, Rows
from meterlab.spec.glossary import CONDITIONS, FLOWS, PASSED_ON
from meterlab.spec.model import MeterModel
from meterlab.spec.runs import Runs
from meterlab.spec.signal import Signal, signal_of
from meterlab.tables.given import Columns

Models: TypeAlias = Sequence[type[MeterModel]]
SET_POINT = "set_point"  # the label by which a file may say which runs are repeats
_IN_MASS = (
    "The runs give mass flow and no density, so the meter is calibrated in mass. If it senses volume, as a turbine "
    "does, name the fluid of the runs."
)


@attrs.frozen(eq=False, kw_only=True)
class RunSet:
    """Usable runs as they were measured: flows, signals, further readings and the fluid's properties.

    They may hold the signals of several kinds of meter. `signal` is the one in use, and `of` chooses another.
    """

    signal: Signal
    columns: Columns
    labels: Mapping[str, NDArray[Any]]  # "file", "row", any set point, and any columns asked for by header
    sources: tuple[Source, ...]
    paths: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: int = 0  # rows that could not be used
    silent: tuple["RunSet", ...] = ()  # those of them that had a flow, and from the meter no signal
    lacking: str = ""  # the condition for want of which the fluid gave no properties
    inputs: tuple[str, ...] = ()  # the columns that models read as `fluid.inputs`
    read: frozenset[str] = frozenset()  # the columns that were given, and not worked out
    hint: str = ""  # follows any complaint of a missing column

    def __len__(self) -> int:
        return len(self.labels["row"])

    def __getitem__(self, rows: Rows) -> "RunSet":
        columns, labels = ({name: v[rows] for name, v in each.items()} for each in (self.columns, self.labels))
        return attrs.evolve(self, columns=columns, labels=labels)

    @property
    def flow(self) -> Array:
        """The reference flow, of the kind that the meter measures."""
        return self.columns[self.signal.measures]

    @property
    def files(self) -> str:
        """The names of the files that they came from."""
        return ", ".join(source.file for source in self.sources)

    def form_among(self, forms: Models) -> type[MeterModel]:
        """The form of a model that these runs calibrate."""

        def evidence(form: type[MeterModel]) -> tuple[bool, ...]:
            signal = signal_of(form)
            telling = any(ratio.telling and ratio.column in self.read for ratio in signal.ratios)
            # Beside a signal and a reference in volume alone, a K-factor per mass is only a conversion.
            telling &= signal.measures in self.read or not {signal.name, "volume_flow"} <= self.read
            return signal.name in self.read, telling, signal.reads_flow and signal.measures in self.read

        ranked = sorted(forms, key=evidence, reverse=True)
        if self.lacking and self.wanting(ranked[0]) == "density":  # a fluid was named, so its density was meant
            return ranked[0]
        alike = (form for form in ranked if evidence(form)[:2] == evidence(ranked[0])[:2])
        return next((form for form in alike if not self.wanting(form)), ranked[0])

    def wanting(self, model: type[MeterModel]) -> str:
        """The column for want of which a model cannot use these runs, if any."""
        signal = signal_of(model)
        if signal.name in self.columns and signal.measures in self.columns:
            return ""
        flowing = "volume_flow" in self.columns or "mass_flow" in self.columns
        counted = signal.name in self.read or ("pulses" in self.read and signal.pulsed)
        if (counted and signal.name not in self.columns) or (not flowing and self.read & {"volume", "mass"}):
            return "duration"
        if signal.name not in self.columns and not (flowing and any(r.column in self.read for r in signal.ratios)):
            return signal.name
        return "density" if flowing else signal.measures

    def of(self, model: type[MeterModel], among: Models = ()) -> "RunSet":
        """The runs as those of one model. `among` holds the forms from which it was chosen."""
        if name := self.wanting(model):
            raise missing(self.lacking if self.lacking and name == "density" else name, self.hint, model.signal)
        signal, notes = signal_of(model), self.notes
        if signal.name in FLOWS and signal.measures not in self.read - {signal.name}:
            raise InputError(
                f'the signal of "{model.name}" is named {signal.name}, so it would be taken for the reference flow. '
                f'Its plugin must rename it, as "indicated_{signal.name}".'
            )
        told = any(ratio.column in self.read for ratio in signal.ratios)
        if among and among[0].signal == model.signal and self.wanting(among[0]) == "density" and not told:
            notes = (*notes, _IN_MASS)
        return attrs.evolve(self, signal=signal, notes=notes)

    def columns_for(self, body: Body | None) -> Columns:
        """The columns. Runs with no temperature are taken to be at the body's."""
        if body is None or "temperature" in self.columns or "temperature" not in body.reference:
            return self.columns
        return {**self.columns, "temperature": np.full(len(self), body.reference["temperature"])}

    def runs(self, body: Body | None = None, fit_columns: Sequence[str] = ()) -> Runs:
        """What a fit is given: the runs at the body's reference conditions."""
        state = resolve(None, self.columns_for(body), Raised(len(self), extrapolate=False), inputs=self.inputs)
        state, swell = body.seen(state) if body else (state, 1.0)
        extra = {name: self.columns[name] for name in fit_columns if name in self.columns}
        return Runs(flow=self.flow / swell, signal=self.columns[self.signal.name], fluid=state, columns=extra)

    @contextmanager
    def needs_explained(self) -> Iterator[None]:
        """Turn a model's want of a property into the mend that suits runs."""
        try:
            yield
        except MissingColumnError as error:
            raise missing(self.lacking if self.lacking and error.column in CONDITIONS else error.column) from None


def missing(name: str, more: str = "", signal: str = "") -> InputError:
    """The error for a column that runs lack. It is of a kind of its own if that column is the `signal`."""
    if name in ("density", "kinematic_viscosity", "dynamic_viscosity"):
        mend = 'Name their fluid (--fluid NAME, or `fluid = "NAME"` with the runs), state it (--at, or `at`), or add'
    else:
        mend = (
            f'Map a column (--column "{name}=HEADER [unit]", or `columns` with the runs), '
            "state a constant (--at, or `at`), or add"
        )
    return (NoSignalError if name == signal else InputError)(
        f'the runs need {name}. {mend} a "{name} [unit]" column.{more}'
    )


def rows_named(rows: Mask) -> str:
    """Some of a file's data rows, in words."""
    numbers = (np.flatnonzero(rows) + 1).tolist()
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"data row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:8]))}{more}"


def joined(sets: Sequence[RunSet]) -> RunSet:
    """The runs of several files as one set. A column that any of them lacks is dropped, with a note."""
    shared = [name for name in sets[0].columns if all(name in each.columns for each in sets)]
    dropped = sorted(
        {name for each in sets for name in each.columns} - {*shared, *PASSED_ON, "volume_flow", "mass_flow"}
    )
    notes = [note for each in sets for note in each.notes]
    notes += [f"Not every file of runs has {name}, so it is not used." for name in dropped]
    columns = {name: np.concatenate([each.columns[name] for each in sets]) for name in shared}
    if any("speed_of_sound" in each.columns for each in sets):
        speeds = [each.columns.get("speed_of_sound", np.full(len(each), np.nan)) for each in sets]
        columns["speed_of_sound"] = np.concatenate(speeds)
    signal = next((e.signal for e in sets if e.signal.name in columns and e.signal.measures in columns), None)
    if signal is None:
        name = sets[0].signal.name
        raise missing("density" if name in columns else name, " Every file must give it.", name)
    labels = [name for name in sets[0].labels if all(name in each.labels for each in sets)]
    return RunSet(
        signal=signal,
        columns=columns,
        labels={name: np.concatenate([each.labels[name] for each in sets]) for name in labels},
        sources=tuple(source for each in sets for source in each.sources),
        paths=tuple(path for each in sets for path in each.paths),
        notes=tuple(dict.fromkeys(notes)),
        left_out=sum(each.left_out for each in sets),
        silent=tuple(part for each in sets for part in each.silent),
        lacking=next((each.lacking for each in sets if each.lacking), ""),
        inputs=sets[0].inputs,
        read=frozenset().union(*(each.read for each in sets)),
        hint=" ".join(dict.fromkeys(each.hint for each in sets)),
    )
