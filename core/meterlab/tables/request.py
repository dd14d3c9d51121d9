"""From a user's file, constants and column mappings to columns in SI."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.tables.binding import Binding
from meterlab.tables.columns.headers import split_header, words
from meterlab.tables.faults import Fault, stacked_faults
from meterlab.tables.given import gather, is_among, read_constants, read_mapping, rivals
from meterlab.units.conversion import STANDARD_ATMOSPHERE, fits

if TYPE_CHECKING:
    from meterlab.tables.batch import Batch
    from meterlab.tables.reading import TableReader

Stages = Mapping[tuple[str, ...], Callable[[set[str]], bool]]


@attrs.frozen(kw_only=True)
class Request:
    """The columns that a job can use.

    The columns of each of `stages` are looked for only if its test of those found so far says so, so that a
    column that is not needed can raise no error.
    """

    units: Mapping[str, str]
    stages: Stages = attrs.field(factory=dict)
    spare: Stages = attrs.field(factory=dict)  # last stages, whose columns are taken only if they can be read
    dispensable: tuple[str, ...] = ()  # passed over, with a note, if they cannot be read
    headers: Mapping[str, str] = attrs.field(factory=dict)  # a meter's usual headers, which a file may not use
    headers_absent: Literal["pass", "note", "refuse"] = "pass"  # for a file that has none of them
    defaults: Mapping[str, float] = attrs.field(factory=dict)  # a meter's `at`


@attrs.frozen
class Feed:
    """A request, settled against one file."""

    binding: Binding
    constants: Mapping[str, float]
    request: Request
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, reader: "TableReader | None", request: Request, at: Mapping[str, str], columns: Mapping[str, str]
    ) -> "Feed":
        """Settle --at and --column against the file, if there is one."""
        constants, notes = read_constants(at, request.units)
        mapping = read_mapping(columns, request.units)
        if reader is None:
            if mapping:
                raise InputError("--column maps a column of a file, and no file is given. Give one, or use --at.")
            return cls(Binding(), constants, request, notes)
        if "time" in constants:
            raise InputError('--at would give every row one time. Map a column: --column "time=HEADER [unit]".')
        binding = _bind(reader, request, mapping, constants.keys())
        for name in constants:
            for rival in binding.sources.keys() & set(rivals(name)):
                raise InputError(
                    f'{reader.path}: {rival} comes from the column "{binding.sources[rival].header}" and from --at. '
                    "Drop one of them."
                )
        return cls(
            binding, constants, request, (*notes, *binding.notes, *_passed_over(reader, request, binding, constants))
        )

    @property
    def atmosphere(self) -> float:
        """What gauge pressures stand on, where no column gives it."""
        return self.constants.get("atmosphere", self.request.defaults.get("atmosphere", STANDARD_ATMOSPHERE))

    def columns(self, batch: "Batch | None", swept: Mapping[str, Array] | None = None) -> dict[str, Array]:
        """A batch's columns or a sweep's, and the constants."""
        given = batch.columns(self.binding, self.atmosphere) if batch else dict(swept or {})
        borrowed = {"atmosphere": self.atmosphere} if "atmosphere" in self.request.defaults else {}
        return gather(given, self.request.units, {**borrowed, **self.constants})

    def whole(
        self, reader: "TableReader", batches: "Sequence[Batch]"
    ) -> tuple[dict[str, Array], list[Fault], tuple[str, ...]]:
        """All of a table's batches at once: their columns with the constants, their cells' faults, and every note."""
        parts = [self.columns(batch) for batch in batches]
        faults = stacked_faults([batch.faults(self.binding) for batch in batches], [batch.rows for batch in batches])
        notes = (*reader.notes, *self.notes, *(note for batch in batches for note in batch.notes))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, faults, notes


def _bind(reader: "TableReader", request: Request, mapping: Mapping[str, str], constant: Collection[str]) -> Binding:
    """Find a request's columns in a file."""
    usual = {
        name: header
        for name, header in request.headers.items()
        if name in request.units and not is_among(name, mapping)
    }
    present = {name: header for name, header in usual.items() if reader.find(header)}
    mapping = {**present, **mapping}
    displaced = {rival for name in mapping for rival in rivals(name)} - mapping.keys()
    later = {name for stage in (*request.stages, *request.spare) for name in stage}
    wanted = [name for name in request.units if name in mapping or name not in later]
    notes: tuple[str, ...] = ()

    def attempt(names: Collection[str]) -> Binding:
        return reader.bind({name: request.units[name] for name in names if name not in displaced}, mapping)

    for name in request.dispensable:
        try:
            attempt([*mapping, name])
        except InputError as error:
            if name not in mapping:
                displaced.add(name)
                notes += (f"{name} is not used: {error}",)
    binding = attempt(wanted)
    for stage, needed in request.stages.items():
        if needed({*binding.sources, *constant}):
            wanted += [name for name in stage if name in request.units]
            binding = attempt(wanted)
    for stage, useful in request.spare.items():
        if useful({*binding.sources, *constant}) and set(stage).isdisjoint(constant):
            with suppress(InputError):
                binding = attempt([*wanted, *stage])
                wanted += stage
    notes += tuple(_absent_headers(reader, request, usual, present.keys(), binding, constant))
    return attrs.evolve(binding, notes=(*binding.notes, *notes))


def _absent_headers(
    reader: "TableReader",
    request: Request,
    usual: Mapping[str, str],
    present: Collection[str],
    binding: Binding,
    constant: Collection[str],
) -> Iterator[str]:
    """A note or a refusal for each of a meter's usual headers that the file lacks."""
    for name, header in usual.items():
        if name in present or is_among(name, constant):
            continue
        found = next((binding.sources[each].header for each in rivals(name) if each in binding.sources), None)
        if request.headers_absent == "refuse" or (present and not found):
            others = [each for each in rivals(name) if each != name and each in request.units]
            instead = f" Mapping {' or '.join(others)} will also do." if others else ""
            raise InputError(
                f'{reader.path}: the meter takes {name} from "{header}", and the file has no such column. '
                f'Map another with --column "{name}=HEADER [unit]", or state it with --at "{name}=VALUE UNIT".'
                f"{instead} The file has: {', '.join(reader.headers[:30])}."
            )
        if found and request.headers_absent == "note":
            yield f'The file has no "{header}", so {name} is taken from "{found}".'


def _passed_over(reader: "TableReader", request: Request, binding: Binding, constant: Collection[str]) -> Iterator[str]:
    """A note on each condition that the file seems to hold under a name that is not recognised."""
    used = {source.header for source in binding.sources.values()}
    for name in ("temperature", "pressure", "density", "kinematic_viscosity"):
        if name not in request.units or name in request.dispensable or is_among(name, [*binding.sources, *constant]):
            continue
        word = name.rpartition("_")[2]
        likely = [
            header
            for header in reader.headers
            if header not in used
            and (word in words(header) or fits(split_header(header)[1] or "?", request.units[name], rare=False))
        ]
        if likely:
            instead = ", so `at` gives it" if is_among(name, request.defaults) else ""
            mend = f'If "{likely[0]}" is, say so: --column "{word}={likely[0]}".'
            yield f"No column is known as the {word}{instead}. {mend}"
