"""The columns that a meter reads, and the form of its model that suits those that are there."""

from collections.abc import Collection

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.metering.fluid import fluid_columns
from meterlab.metering.installation import Installation, cutoffs_of, inputs_of, models_of
from meterlab.spec.component import declared
from meterlab.spec.declarations import unit_of
from meterlab.spec.glossary import FLOWS, MEASURED
from meterlab.spec.model import MeterModel
from meterlab.spec.signal import signal_of
from meterlab.tables.given import Columns
from meterlab.units.conversion import as_difference, examples, fits, parse_quantity, split_quantity


def makers(model: MeterModel | type[MeterModel]) -> tuple[str, ...]:
    """The readings from which a model can make its signal."""
    makes = getattr(model.signal_from, "__func__", None) is not MeterModel.signal_from.__func__  # type: ignore[attr-defined]
    return tuple(model.fit_columns) if makes else ()


def condition_columns(meter: Installation) -> dict[str, str]:
    """What a meter reads besides signal and flow, with SI units."""
    return fluid_columns(None) | inputs_of(meter)


def signal_columns(model: MeterModel | type[MeterModel]) -> dict[str, str]:
    """What `flow` reads for a model in any fluid, with SI units."""
    names = (
        model.signal,
        *makers(model),
        *fluid_columns(None),
        *declared(model).inputs,
        *signal_of(model).counts,
        "time",
    )
    return {name: unit_of(model, name) for name in names}


def meter_columns(meter: Installation) -> dict[str, str]:
    """What `flow` reads, with SI units."""
    others = {form.signal: unit_of(form, form.signal) for form in models_of(meter)[1:]}
    return signal_columns(meter.model) | inputs_of(meter) | others


def predict_columns(meter: Installation) -> dict[str, str]:
    """What `predict` reads, with SI units."""
    return dict(FLOWS) | condition_columns(meter)


def without_spare_flow(columns: Columns) -> Columns:
    """A file's columns, less a base volume flow that stands beside the flow itself."""
    spare = not columns.keys().isdisjoint(MEASURED)
    return {name: values for name, values in columns.items() if not (spare and name == "base_volume_flow")}


def stand_in_columns(meter: Installation) -> tuple[str, ...]:
    """The columns that are looked for only if the signal itself is absent."""
    others = (form.signal for form in models_of(meter)[1:])
    return tuple(name for name in (*makers(meter.model), *others) if name not in condition_columns(meter))


def has_signal(meter: Installation, found: Collection[str]) -> bool:
    """Whether these columns hold the signal, or all the readings that make it."""
    return any(_reads(model, found) for model in models_of(meter))


def _reads(model: MeterModel, found: Collection[str]) -> bool:
    return model.signal in found or (bool(makers(model)) and all(name in found for name in makers(model)))


def read_cutoff(meter: Installation, text: str | None) -> dict[str, float]:
    """A low-flow cut-off in SI, for each of the meter's signals that has its unit, or else for its flow."""
    if text is None:
        return {}
    signals = [signal_of(model) for model in models_of(meter)]
    first, units = signals[0], {each.name: as_difference(each.unit) for each in signals}
    if not first.zero_at_rest:
        units = {first.measures: FLOWS[first.measures]}
    fitting = [name for name, unit in units.items() if fits(split_quantity(text)[1], unit)]
    if not (fitting or first.zero_at_rest):
        raise InputError(
            f"{first.name} need not be zero when there is no flow, so give the cut-off as a "
            f'{first.measures.replace("_", " ")}, such as "1 {examples(units[first.measures])[0]}".'
        )
    cutoff = {name: parse_quantity(text, units[name]) for name in fitting or [first.name]}
    if not min(cutoff.values()) > 0:
        raise InputError("it must be above zero.")
    return cutoff


def cut_off(meter: Installation, columns: Columns) -> Columns:
    """The columns, with zero for each reading that is smaller than the meter's cut-off, whatever its sign."""
    cut = {name: least for name, least in cutoffs_of(meter).items() if name in columns}
    return {**columns, **{name: np.where(abs(columns[name]) < cut[name], 0.0, columns[name]) for name in cut}}


def suited(meter: Installation, found: Collection[str]) -> Installation:
    """The meter in the form whose signal, or whose flow, is among these columns."""
    if len(models := models_of(meter)) == 1:
        return meter
    fitting = [each for each in models if _reads(each, found)] or [
        each for each in models if declared(each).measures in found
    ]
    model = next(iter(fitting), meter.model)
    return attrs.evolve(meter, model=model, forms=())
