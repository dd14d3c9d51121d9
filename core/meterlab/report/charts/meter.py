"""One meter's chart: its curve, and with a calibration the runs and the band of uncertainty."""

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.metering.calibrated.bands import Band, bands, set_points
from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.metering.installation import Installation
from meterlab.metering.readings import suited
from meterlab.metering.results import predict_signal
from meterlab.numerics.arrays import Array, Mask
from meterlab.report.cells import quantity
from meterlab.report.charts.chart import Chart, Panel, Series
from meterlab.report.charts.runs import ERROR, PlacedRuns
from meterlab.report.words import typeset, words
from meterlab.spec.component import Axis, declared
from meterlab.spec.glossary import UNITS
from meterlab.spec.signal import signal_of
from meterlab.study.plane import Plane
from meterlab.units.conversion import System

_BAND = "uncertainty of a reading (k = 2)"
_ROOM = {"temperature": 293.15}
_WATER = {"density": 998.2, "kinematic_viscosity": 1.003e-6}  # for a meter that names no fluid


def fit_chart(calibration: CalibrationRecord, placed: PlacedRuns, errors: Array, suspects: Mask) -> Chart:
    """The curve and its band over the runs; and the runs' errors within the same band."""
    found, viscosity = bands(calibration), placed.runs.columns.get("kinematic_viscosity")
    colours = [0] * len(found)
    if viscosity is not None:  # each band takes the colour of the nearest runs
        nominal = np.array([viscosity[own].mean() for own in placed.groups.values()])
        colours = [int(np.argmin(abs(np.log(nominal / band.conditions["kinematic_viscosity"])))) for band in found]
    curves, widths = _banded(placed.plane, found, colours)
    curves += placed.by_group(placed.y)
    widths += placed.by_group(errors)
    for series, y in ((curves, placed.y), (widths, errors)) if suspects.any() else ():
        series.append(Series("ring", placed.x[suspects], y[suspects], name="may be mistyped"))
    panels = placed.panels("Calibration curve", curves)
    panels.insert(1, Panel("Errors of the runs", placed.plane.axes[0], ERROR, widths, "errors", placed.x))
    return Chart(panels, _caption(found) + placed.averaged)


def meter_chart(meter: Installation, system: System) -> Chart:
    """From the meter alone: a calibration keeps its set points, though not its runs."""
    calibration = meter.calibration
    if calibration is None or not (found := bands(calibration)):
        return _bare_chart(meter, system)
    model = calibration.model
    plane = Plane.of(signal_of(model), [model], "kinematic_viscosity" in found[0].conditions)
    names = [_fluid_name(band, system) for band in found]
    colours = [list(dict.fromkeys(names)).index(name) for name in names]
    curves, widths = _banded(plane, found, colours)
    for band, colour, name in zip(found, colours, names, strict=True):
        with np.errstate(all="ignore"):
            flow, signal, fluid = set_points(model, band.misfit)
            (x, y), errors = plane.place(flow, signal, fluid), 100 * (model.invert(signal, fluid) / flow - 1)
        curves.append(Series("points", x[band.points], y[band.points], colour, colour, name))
        widths.append(Series("points", x[band.points], errors[band.points], colour, colour))
    panels = [
        Panel("Calibration curve", *plane.axes, curves, "linear" if plane.signal.factor else "sizes"),
        Panel("Errors of the set points", plane.axes[0], ERROR, widths, "errors"),
    ]
    return Chart(panels, _caption(found))


def _fluid_name(band: Band, system: System) -> str:
    viscosity = band.conditions.get("kinematic_viscosity")
    return "set points" + (f" at {typeset(quantity(viscosity, 'm^2/s', system, 3))}" if viscosity else "")


def _caption(found: list[Band]) -> str:
    if not found:
        return "The runs and their errors."
    broken = " Where there is no band, a reading is flagged." * any(np.isnan(band.uncertainty).any() for band in found)
    return f"The true flow of 19 readings in 20 lies within the shaded band.{broken}"


def _banded(plane: Plane, found: list[Band], colours: list[int]) -> tuple[list[Series], list[Series]]:
    """Each band around its curve, and the same around zero error."""
    curves, widths = [], []
    for band, colour in zip(found, colours, strict=True):
        size = np.minimum(band.uncertainty, 50.0)
        with np.errstate(all="ignore"):
            x, y = plane.place(band.flow, band.signal, band.fluid)
            less, more = (plane.place(band.flow * (1 + way * size / 100), band.signal, band.fluid) for way in (-1, 1))
        drawn = np.isfinite(size)
        curves.append(Series("line", x, np.where(drawn, y, np.nan), colour, name="fitted curve"))
        curves.append(Series("band", *_outline(less, more, drawn), colour, name=_BAND))
        widths.append(Series("band", *_outline((x, -size), (x, size), drawn), colour))
    return curves, widths


def _outline(lower: tuple[Array, Array], upper: tuple[Array, Array], drawn: Mask) -> tuple[Array, Array]:
    """Along one edge and back along the other, for each stretch that is drawn."""
    stretches = [part[drawn[part]] for part in np.split(np.arange(drawn.size), np.flatnonzero(~drawn))]
    x, y = (
        np.concatenate([[np.nan], *([*low[rows], *high[rows[::-1]], np.nan] for rows in stretches if rows.size)])
        for low, high in zip(lower, upper, strict=True)
    )
    return x, y


def _bare_chart(meter: Installation, system: System) -> Chart:
    """The curve over the meter's range, at its own constants, and otherwise in everyday conditions."""
    meter = attrs.evolve(suited(meter, [declared(meter.model).measures]), extrapolate=False)
    signal, fluid = signal_of(meter.model), meter.fluid
    assumed = dict(_ROOM) if fluid or meter.body else {}
    assumed |= {} if fluid or "dynamic_viscosity" in meter.at else _WATER
    assumed = {name: value for name, value in assumed.items() if name not in meter.at}

    def drawn(flow: Array) -> Array:
        return predict_signal(meter, {signal.measures: flow, **assumed})[signal.drawn]

    wide = np.geomspace(meter.model.example_flows[0] / 1e5, meter.model.example_flows[1] * 1e5, 2000)
    valid = wide[np.isfinite(drawn(wide))]
    if not valid.size:
        raise InputError(f"{meter.name or 'this meter'} has no curve at 20 degC. State its conditions with `at`.")
    low, high = valid[0], valid[-1]
    if not meter.limits or (low == wide[0] and high == wide[-1]):
        low, high = meter.model.example_flows
    elif low == wide[0] or high == wide[-1]:  # a range that is open at one end
        low, high = (high / 30, high) if low == wide[0] else (low, 30 * low)
    flow = np.geomspace(low, high, 300)
    states = [f"{words(name)} {typeset(quantity(value, UNITS[name], system, 4))}" for name, value in assumed.items()]
    where = f"In {fluid.name}, at " if fluid and fluid.name and states else "At " * bool(states)
    axes = Axis(signal.measures, UNITS[signal.measures]), signal.factor or Axis(signal.name, signal.unit)
    return Chart([Panel(where + ", ".join(states), *axes, [Series("line", flow, drawn(flow), 0)], "sizes")])
