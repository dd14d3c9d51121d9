"""How many pulses the meter gave during each run, and how long the run took."""

from collections.abc import Mapping

import attrs
import numpy as np

from meterlab import Array, Flag, InputError, Mask, Table

DISAGREE = Flag("pulses_disagree", "the pulses counted differ from those that the timers or indicated volume imply")
_ENOUGH_PULSES = 10_000  # for one pulse to be 0.01 %


@attrs.frozen(eq=False)
class Count:
    """Each run's pulses, fractions included, and its duration in seconds."""

    pulses: Array
    duration: Array
    flags: Mapping[Flag, Mask]
    notes: tuple[str, ...]


def count_pulses(readings: Table, indicated: Array | None = None) -> Count:
    """The best count that the readings allow. `indicated` is the count that an indicated volume implies."""
    notes = []
    if "pulse_duration" in readings:  # double chronometry
        if indicated is not None:
            raise InputError("indicated_volume and pulse_duration each give the interpolated pulses. Keep only one.")
        pulses = readings["pulses"] * readings["duration"] / readings["pulse_duration"]
    elif indicated is not None:
        pulses = indicated
        notes.append("The pulses are indicated_volume times the nominal K-factor.")
    elif "pulses" not in readings and "frequency" in readings:
        return Count(readings["frequency"] * readings["duration"], readings["duration"], {}, ())
    else:
        pulses = readings["pulses"]
        known = pulses[pulses > 0]
        if known.size and known.min() < _ENOUGH_PULSES and (known == np.round(known)).all():
            notes.append(
                f"One pulse is {100 / known.min():.2g} % of the shortest run. "
                "Give a pulse_duration column to interpolate between pulses."
            )

    if "duration" not in readings and "frequency" in readings:
        duration = pulses / readings["frequency"]
    else:
        duration = readings["duration"]
        if "frequency" in readings:
            notes.append("The frequency is pulses over duration; the frequency column was not used.")
    # Each pass of a prover gains or loses under one pulse. The rest allows for a rounded indicated volume.
    apart = np.abs(pulses - readings.get("pulses", pulses)) > 2 + 1e-3 * pulses
    return Count(pulses, duration, {DISAGREE: apart}, tuple(notes))
