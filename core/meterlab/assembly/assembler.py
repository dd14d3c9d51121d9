"""Builds fluids, meters and runs from the registry's entries."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import attrs

from meterlab.assembly.fluids import fluid_of
from meterlab.assembly.named import file_entry, is_calibration_file, is_k_factor, k_factor_entry
from meterlab.assembly.statements import with_statements
from meterlab.calibration.file import read_calibration
from meterlab.calibration.fitting import Recipe, agrees, calibrated
from meterlab.calibration.runs import Models, RunSet, joined
from meterlab.calibration.runs_columns import runs_request
from meterlab.calibration.runs_reading import read_runs
from meterlab.catalog.catalog import Catalog, Supplied
from meterlab.catalog.entries import MeterEntry, Placed, RunsEntry, RunsList
from meterlab.catalog.registry import Registry
from meterlab.catalog.table_files import open_file
from meterlab.catalog.values import check_complete, create, made, read_forms
from meterlab.errors import InputError, Place, located
from meterlab.metering.body import Body
from meterlab.metering.calibrated.record import CalibrationRecord, Origin
from meterlab.metering.cavitation import Rating
from meterlab.metering.fluid import Fluid, fluid_inputs
from meterlab.metering.installation import Installation, without_properties
from meterlab.spec.component import declared
from meterlab.spec.glossary import UNITS
from meterlab.spec.model import MeterModel
from meterlab.spec.signal import signal_of
from meterlab.tables.given import read_constants, read_mapping, unbeaten
from meterlab.tables.request import Feed

_WITHIN = re.compile(r"\d,\d|., *k *= *\d[\d.]*\)?$")  # the comma of 1,450 or of "0.1 %, k=2"


@attrs.frozen
class Assembler:
    """The registry and the catalog, and what can be made of them."""

    registry: Registry
    catalog: Catalog

    def fluid(self, name: str, named_at: Place | None = None) -> Fluid:
        """A fluid. `named_at` is the key that asked for it."""
        if named_at:
            with located(named_at):
                self.registry.fluid(name)
        found = self.registry.fluid(name)
        return fluid_of(name, found.entry, found.place, self.catalog)

    def find(self, name: str) -> Placed[MeterEntry]:
        """The entry of a meter of the registry, or that for which a calibration file or a K-factor stands."""
        if name not in self.registry.meters and name not in self.registry.compounds:
            if is_calibration_file(name):
                return file_entry(name, self.catalog)
            if Path(name).suffix and os.path.isfile(name):  # noqa: PTH113 (it takes any text)
                raise InputError(
                    f"{name} is not a meter. First name the meter: a calibration file from `meterlab fit RUNS -o "
                    'FILE.json`, a K-factor such as "450 pulses/L", or one that `meterlab show` lists.'
                )
            if os.path.isfile(f"{name}.json"):  # noqa: PTH113
                raise InputError(f'no meter is named "{name}". For the calibration file, write {name}.json.')
            if is_k_factor(name):
                return k_factor_entry(name, self.catalog)
        return self.registry.meter(name)

    def split(self, names: str) -> list[str]:
        """The meters in "A,B". A comma within a name, a file's name or a number parts nothing."""
        known = (*self.registry.meters, *self.registry.compounds)
        if names in known or os.path.isfile(names):  # noqa: PTH113
            return [names]
        parts: list[str] = []
        for part in names.split(","):
            ours = part.strip() in known or is_calibration_file(part.strip())
            if parts and not ours and is_k_factor(parts[-1]) and _WITHIN.match(f"{parts[-1][-1]},{part}"):
                parts[-1] += f",{part}"
            else:
                parts.append(part)
        return [part.strip() for part in parts]

    def recipes(self, entry: MeterEntry, place: Place) -> list[Recipe]:
        """A meter's model with the parameters that it gives, in each form that these allow."""
        model = self.model(entry, place)
        body = None if entry.body is None else made(Body, entry.body, place / "body", self.catalog)
        forms = read_forms(model.item, entry.parameters, place / "parameters", self.catalog)
        if body:
            forms = [form for form in forms if signal_of(form[0]).pulses_per_volume] or forms
            with located(place / "body"):
                signal_of(forms[0][0]).require_pulses("it corrects")
        origin = Origin(name=model.plugin.name, distribution=model.plugin.distribution)
        return [Recipe(model=form, given=given, plugin=origin, body=body) for form, given in forms]

    def model(self, entry: MeterEntry, place: Place) -> Supplied[type[MeterModel]]:
        """A meter's model class."""
        if entry.calibration is not None and not any(
            each.name == entry.model.rpartition(":")[2] for each in self.catalog
        ):
            with located(place / "calibration"):  # the file knows best what to install
                read_calibration(place.path(entry.calibration), self.catalog)
        with located(place / "model"):
            return self.catalog.model(entry.model)

    def meter(self, name: str, entry: MeterEntry, place: Place, fluid: Fluid | None = None) -> Installation:
        """A meter, fitted now if it has runs. `fluid` displaces its own, though not that of its runs."""
        if entry.runs is not None and entry.calibration is not None:
            raise InputError(f"{place}: it has both `runs` and `calibration`. Keep one.")
        recipes = self.recipes(entry, place)
        calibration = self._calibration(name, entry, place, recipes)
        inputs: dict[str, str] = {}
        if entry.fluid is not None and fluid is not None:
            with suppress(InputError):  # a fluid that is displaced need not work
                inputs = fluid_inputs(self.fluid(entry.fluid))
        used = fluid or (None if entry.fluid is None else self.fluid(entry.fluid, place / "fluid"))

        def meter_with(model: MeterModel) -> Installation:
            bare = Installation(
                name=name,
                model=model,
                plugin=recipes[0].plugin.name,
                fluid=used,
                calibration=calibration,
                body=recipes[0].body,
                extrapolate=entry.extrapolate,
                rated=None if entry.rated is None else made(Rating, entry.rated, place / "rated", self.catalog),
                notes=calibration.notes if calibration and entry.runs else (),
            )
            meter = with_statements(bare, entry, place, inputs)
            return meter if fluid is None else attrs.evolve(meter, at=without_properties(meter.at))

        if calibration:
            return meter_with(calibration.model)
        meters, faults = [], []
        for recipe in recipes:
            try:
                meters.append(meter_with(create(recipe.model, recipe.given, place / "parameters")))
            except InputError as error:
                faults.append(error)
        if not meters:
            raise faults[0]
        others = [each.model for each in meters[1:] if each.model.signal != meters[0].model.signal]
        return attrs.evolve(meters[0], forms=tuple(others))

    def _calibration(
        self, name: str, entry: MeterEntry, place: Place, recipes: list[Recipe]
    ) -> CalibrationRecord | None:
        if entry.calibration is not None:
            with located(place / "calibration"):
                path = place.path(entry.calibration)
                if not path.exists():
                    raise InputError(f"there is no file {path}. Make it with `meterlab fit {name} RUNS -o {path}`.")
                calibration = read_calibration(path, self.catalog)
            recipe = next((each for each in recipes if each.model is type(calibration.model)), recipes[0])
            _check_agreement(recipe, calibration, place, entry.calibration)
            return calibration
        if entry.runs is None:
            return None
        check_complete(recipes[0].model, recipes[0].given, place / "parameters", fitting=True)
        lent = RunsEntry(file="", fluid=entry.fluid, at=entry.at)
        runs = self.runs(entry.runs, place, [each.model for each in recipes], lent)
        with located(place):
            return calibrated(recipes, runs)[0]

    def runs(
        self,
        files: RunsList,
        owner: Place,
        models: Models,
        lent: RunsEntry,
        labels: Sequence[str] = (),
        inherit: bool = False,
    ) -> RunSet:
        """The runs of a meter or study.

        A file given by name alone borrows the context that its owner has `lent`. With `inherit`, any file
        borrows what it does not state.
        """
        sets = []
        for each in files.files:
            entry, place = (attrs.evolve(lent, file=each), owner) if isinstance(each, str) else (each, owner / "runs")
            if isinstance(each, RunsEntry) and each.plain:
                entry, place = attrs.evolve(lent, file=each.file, leave_out=each.leave_out), owner
            if inherit:
                borrowed = {key: getattr(entry, key) or getattr(lent, key) for key in ("fluid", "columns")}
                entry = attrs.evolve(entry, **borrowed)
            fluid = None if entry.fluid is None else self.fluid(entry.fluid, place / "fluid")
            request = runs_request(models, fluid)
            defaults, notes = read_constants(entry.at, request.units, place / "at")
            if inherit:
                shared, said = read_constants(lent.at, request.units, owner / "at")
                defaults, notes = {**unbeaten(shared, defaults), **defaults}, (*notes, *said)
            mapping = read_mapping(entry.columns, request.units, place / "columns")
            with located(owner / "runs"):
                reader = open_file(entry, owner)
                feed = Feed.of(reader, attrs.evolve(request, defaults=defaults), {}, mapping)
                with located(reader.path):
                    said = tuple(_as_keys(note, reader.path) for note in feed.notes)
                    feed = attrs.evolve(feed, notes=(*notes, *said))
                    named = inherit or (isinstance(each, RunsEntry) and each.fluid is not None)
                    sets.append(read_runs(reader, feed, models, fluid, labels, entry.leave_out, named))
        return joined(sets)


def _as_keys(note: str, file: Path) -> str:
    """A note on runs that a TOML file names, which no option reaches."""
    mend = re.sub(r'--column "(\w+)=([^"]*)"', r'`columns = { \1 = "\2" }` beside its `file` in `runs`', note)
    return note if mend == note else f"{file.name}: {mend}"


def _check_agreement(recipe: Recipe, calibration: CalibrationRecord, place: Place, file: str) -> None:
    """Refuse a calibration that was made for another meter than the registry describes."""
    mend = "Correct the registry, or fit again."
    if type(calibration.model) is not recipe.model:
        if type(calibration.model) in declared(recipe.model).forms:
            raise InputError(
                f"{place / 'parameters'}: {file} was fitted in {declared(calibration.model).measures}. {mend}"
            )
        used = f"{calibration.plugin.name}:{calibration.model.name}"
        raise InputError(f'{place / "model"}: {file} was fitted with "{used}", not this model. {mend}')
    for name, value in recipe.given.items():
        if not agrees(value, getattr(calibration.model, name)):
            raise InputError(f"{place / 'parameters' / name}: {file} was fitted with another value. {mend}")
    ours, theirs = recipe.body.reference if recipe.body else {}, calibration.body or {}
    if ours.keys() != theirs.keys() or not all(agrees(ours[name], theirs[name]) for name in ours):
        said = ", ".join(f"{value:.7g} {UNITS[name]}" for name, value in theirs.items())
        used = f"a body whose reference conditions are {said}" if theirs else "no body"
        raise InputError(f"{place / 'body'}: {file} was fitted with {used}, and this meter differs. {mend}")
