"""Checks that hold for every kind of plugin: rows, inputs, copies and threads."""

import json
import pickle
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from meterlab.catalog.values import create, read_given, written
from meterlab.errors import Place
from meterlab.numerics.arrays import Rows
from meterlab.spec.fluid import FluidCorrelation
from meterlab.testing.subject import ROWS, ConformanceError, Inputs, Subject, copied, require

_SAME = 1e-9
_RISE = " respond() must rise with flow. For a reading that falls, make its inverse the signal, with signal_from()."


def _part(inputs: Inputs, rows: Rows) -> Inputs:
    return {name: values[rows] for name, values in inputs.items()}


def _agree(
    first: Mapping[str, Any], second: Mapping[str, Any], rows: Rows = slice(None), others: Rows = slice(None)
) -> bool:
    """Whether some rows of one result equal some of another. A flag that is absent is false."""

    def cut(result: Mapping[str, Any], name: str, chosen: Rows) -> Any:
        values = np.asarray(result.get(name, 0.0), dtype=np.float64)
        return values[chosen] if values.ndim else values

    return all(
        np.allclose(cut(first, name, rows), cut(second, name, others), rtol=_SAME, atol=0, equal_nan=True)
        for name in {*first, *second}
    )


def example(subject: Subject) -> None:
    """There is an example, and it gives a positive answer on every trial row."""
    for probe in subject.probes:
        for name, values in subject.run(probe).items():
            require(
                not probe.main or np.isfinite(values).all(),
                f"{probe.method}() gives no {name} on some trial rows. Mend it, or set example_flows or limits to "
                "where the example is valid." + _RISE * (probe.method == "invert"),
            )
            if isinstance(subject.example, FluidCorrelation):
                low, high = (1e-3, 25e3) if name == "density" else (1e-8, 1.0)
                require(
                    np.all((low < np.asarray(values)) & (np.asarray(values) < high)),
                    f"{probe.method}() gives {np.max(values):g}, which is no {name} in SI. Return kg/m³, or m²/s.",
                )


def shapes(subject: Subject) -> None:
    """One value comes out for each row, even for one row or none."""
    for probe in subject.probes:
        for count in (ROWS, 1, 0):
            try:
                result = subject.run(probe, _part(probe.inputs, slice(count)))
            except (ValueError, IndexError) as error:
                mend = "Avoid min(), max() and [0] on the rows."
                raise ConformanceError(f"{probe.method}() fails on {count} rows ({error}). {mend}") from error
            for name, values in result.items():
                allowed = [(count,), ()] if probe.method in ("density", "viscosity", "outputs", "flags") else [(count,)]
                require(
                    np.shape(values) in allowed,
                    f"{probe.method}() gives {name} the shape {np.shape(values)} for {count} rows. Give one a row.",
                )
                require(
                    np.asarray(values).dtype == (bool if probe.method == "flags" else np.float64),
                    f"{probe.method}() gives {name} as {np.asarray(values).dtype}. Give float64, or bool for a flag.",
                )


def row_order(subject: Subject) -> None:
    """Shuffling the rows shuffles the results."""
    order = np.random.default_rng(0).permutation(ROWS)
    for probe in subject.probes:
        require(
            _agree(subject.run(probe), subject.run(probe, _part(probe.inputs, order)), order),
            f"{probe.method}() depends on the order of the rows. Work each row from its own values alone.",
        )


def batches(subject: Subject) -> None:
    """A row gives the same alone as among others."""
    for probe in subject.probes:
        whole = subject.run(probe)
        for rows in (slice(0, 1), slice(5, 9), slice(ROWS - 1, ROWS)):
            require(
                _agree(whole, subject.run(probe, _part(probe.inputs, rows)), rows),
                f"{probe.method}() gives a row another result in another batch. Use no mean, maximum or stopping "
                "rule that mixes rows, and keep no state between calls.",
            )


def inputs_unchanged(subject: Subject) -> None:
    """No input is written to."""
    for probe in subject.probes:
        inputs = copied(probe.inputs)
        probe.call(subject.example, inputs)
        for name, values in inputs.items():
            require(
                np.array_equal(values, probe.inputs[name], equal_nan=True),
                f"{probe.method}() changes its input {name}. Write x = x * 2, not x *= 2.",
            )


def nan_confined(subject: Subject) -> None:
    """A NaN costs its own row, which it blanks, and no other."""
    spoilt = np.arange(ROWS) == 7
    for probe in subject.probes:
        whole = subject.run(probe)
        for index, name in enumerate(probe.inputs):
            result = subject.run(probe, {**probe.inputs, name: np.where(spoilt, np.nan, probe.inputs[name])})
            require(
                _agree(whole, result, ~spoilt, ~spoilt),
                f"in {probe.method}(), one NaN in {name} spoils other rows. Work each row from its own values alone.",
            )
            if probe.main:
                (values,) = result.values()
                ignored = _agree(whole, result) and (index > 0 or isinstance(subject.example, FluidCorrelation))
                require(
                    ignored or np.isnan(np.broadcast_to(values, ROWS)[spoilt]).all(),
                    f"{probe.method}() makes a number from a NaN in {name}. See that np.where lets it through.",
                )


def _same_results(subject: Subject, copy: Any) -> bool:
    return all(_agree(subject.run(probe), subject.run(probe, instance=copy)) for probe in subject.probes)


def reloaded(subject: Subject, instance: Any) -> Any:
    """An instance, after a journey through a file's text."""
    place = Place(Path("a saved copy"))
    raw = json.loads(json.dumps(written(instance), allow_nan=False))
    return create(subject.cls, read_given(subject.cls, raw, place, subject.catalog), place)


def saving(subject: Subject) -> None:
    """The parameters can be saved and loaded, and are all that the results depend on."""
    require(
        _same_results(subject, reloaded(subject, subject.example)),
        "a saved and loaded copy gives other results. Make all that it knows a parameter(), of a type that "
        "parameter() lists.",
    )


def pickling(subject: Subject) -> None:
    """A used instance can be sent to another process."""
    for probe in subject.probes:
        subject.run(probe)
    try:
        copy = pickle.loads(pickle.dumps(subject.example))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        mend = "Define the class at the top of a module, and keep no lambda, lock or open file on it."
        raise ConformanceError(f"it cannot be pickled ({error}). {mend}") from error
    require(_same_results(subject, copy), "a pickled copy gives other results. Keep all that it knows in its fields.")


def threads(subject: Subject) -> None:
    """Two threads get their own results."""
    rows = [np.tile(np.arange(ROWS), 20), np.tile(np.arange(ROWS)[::-1], 20)]
    together = threading.Barrier(2, timeout=60)

    def work(own: Rows) -> list[bool]:
        agreed = []
        try:
            for probe, whole in expected * 4:
                together.wait()
                agreed.append(_agree(whole, subject.run(probe, _part(probe.inputs, own)), own))
        except threading.BrokenBarrierError:  # the other thread has raised, and says why
            pass
        except BaseException:
            together.abort()
            raise
        return agreed

    expected = [(probe, subject.run(probe)) for probe in subject.probes]
    with ThreadPoolExecutor(2) as pool:
        agreed = [each for own in pool.map(work, rows) for each in own]
    require(all(agreed), "two threads disturb each other. Keep no buffer or other state between or during calls.")
