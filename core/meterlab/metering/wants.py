"""What to say when a calibration needs a property of the fluid that a log does not give."""

from collections.abc import Iterator
from contextlib import contextmanager

from meterlab.errors import MissingColumnError
from meterlab.metering.calibrated.record import envelope_of
from meterlab.metering.installation import Installation
from meterlab.spec.glossary import UNITS
from meterlab.units.conversion import display

_PROPERTIES = {"kinematic_viscosity": "viscosity", "dynamic_viscosity": "viscosity", "density": "density"}
_SAME = 1.05  # the ratio within which the runs count as made at one value


@contextmanager
def wants_explained(meter: Installation) -> Iterator[None]:
    """Turn a calibrated meter's want of a property into advice that starts from the value in its runs."""
    try:
        yield
    except MissingColumnError as error:
        word = _PROPERTIES.get(error.column)
        name = "kinematic_viscosity" if word == "viscosity" else error.column
        envelope = envelope_of(meter.calibration)
        parts = envelope.misfits if envelope and word else ()
        if not (values := [value for part in parts for value in part.conditions.get(name, ())]):
            raise
        shown = display(UNITS[name], "metric")
        low, high = (float(shown.from_si(end)) for end in (min(values), max(values)))
        one = high < _SAME * low
        value = f"{(low + high) / 2:.4g} {shown.label}" if one else f"VALUE {shown.label}"
        mend = (
            f"{error.column} is needed: the calibration of {meter.name or 'this meter'} depends on the {word}, and its "
            f"runs were at {value if one else f'{low:.4g} to {high:.4g} {shown.label}'}. "
            f'{"If the fluid is the same, add" if one else "State that of the fluid with"} --at "{word}={value}". '
            f'Or name the fluid with --fluid NAME, or map a column with --column "{word}=HEADER [unit]".'
        )
        raise MissingColumnError(error.column, mend) from None
