"""The sources of error of a meter's readings."""

from collections.abc import Mapping

import attrs

from meterlab.errors import InputError
from meterlab.metering.calibrated.record import CalibrationRecord, covariance_shifts, envelope_of
from meterlab.metering.fluid import QUANTITIES, Quantity, correlation_for
from meterlab.metering.installation import Installation, Stated, inputs_of
from meterlab.metering.readings import condition_columns, makers, meter_columns
from meterlab.numerics.scatter import student
from meterlab.spec.component import declared
from meterlab.spec.fluid import FluidCorrelation
from meterlab.spec.parameters import look_up
from meterlab.tables.given import Columns

COVERAGE = 2.0
FIT, MISFIT, SCATTER, COUNT = "fitted parameters", "calibration curve", "scatter of the runs", "count of pulses"
OF_CORRELATION: Mapping[str, Quantity] = {"density correlation": "density", "viscosity correlation": "viscosity"}
INDEPENDENT = (SCATTER, COUNT)  # from row to row. Every other error is shared by all the rows of a log.


def is_independent(source: str) -> bool:
    """Whether an error differs from row to row. In a meter made of others, a part's name stands in front."""
    return source.endswith(INDEPENDENT)


@attrs.frozen(eq=False)
class Influence:
    """One independent source of error. One on the model holds the shift of each parameter for one deviation.

    One with neither that nor a stated size differs from row to row, and `Nominal.size` gives it.
    """

    name: str
    stated: Stated | None = None
    shifts: Mapping[str, float] = attrs.field(factory=dict)


def stated_units(meter: Installation) -> dict[str, str]:
    """What a meter's `uncertainty` table may name, besides the model's parameters, with SI units."""
    model, units = meter.model, meter_columns(meter)
    readings = {name: units[name] for name in (model.signal, *makers(model))}
    return condition_columns(meter) | readings | {"heating_value": "J/kg", "calibration": declared(model).flow_unit}


def influences(meter: Installation, columns: Columns) -> tuple[list[Influence], tuple[str, ...]]:
    """The meter's sources of error, and notes on those that are left out."""
    found, notes, units = [], [], stated_units(meter)
    for name, stated in meter.uncertainty.items():
        if name in makers(meter.model) and name not in columns:
            notes.append(f"The uncertainty stated for {name} is left out, since {meter.model.signal} is read directly.")
        elif name in units or not hasattr(meter.model, name):  # or an input of the fluid that another displaced
            found.append(Influence(name, stated))
            if stated.relative and (unit := inputs_of(meter).get(name)) in ("", "%"):
                points = f'"{1000 * stated.value:g} permille"' if unit else f"{stated.value:g}"
                notes.append(
                    f"The uncertainty of {name} is taken as {100 * stated.value:g} % of its reading. If you mean "
                    f"percentage points, write {points}."
                )
        else:
            size = stated.value * (abs(look_up(meter.model, name)[0]) if stated.relative else 1.0)
            found.append(Influence(name, stated, {name: size}))
    if calibration := meter.calibration:
        found += _of_calibration(calibration)
        if not envelope_of(calibration) and (calibration.covariance is None or calibration.residuals.scatter is None):
            notes.append("The runs are too few to show the fit's own error, which is left out. Add repeats.")
        if not found:
            raise InputError(
                f"the runs are too few to show any error. Add [meters.{meter.name or 'NAME'}.uncertainty]."
            )
    elif not any(stated.value for stated in meter.uncertainty.values()):
        key = meter.name if meter.name.replace("-", "_").isidentifier() else "NAME"
        raise InputError(
            "no uncertainty is stated for this meter. Write a K-factor with its own, as in "
            f'"450 pulses/L +/- 0.25 % (k=2)". In the registry, add a table [meters.{key}.uncertainty] of '
            f'standard uncertainties, such as calibration = "0.05 %" and {meter.model.signal} = "0.01 %".'
        )
    found += [Influence(name) for name, quantity in OF_CORRELATION.items() if supplies(meter, columns, quantity)]
    heating = meter.fluid and meter.fluid.heating
    if heating and heating.uncertainty and "heating_value" not in meter.uncertainty:
        found.append(Influence("heating_value", Stated(heating.uncertainty, relative=True)))
    found += [Influence(COUNT)] if COUNT in columns else []
    if lacking := _unstated(meter, columns):
        notes.append(_left_out(meter, lacking, columns))
    if not meter.limits and not lacking:  # the figure then passes for complete
        notes.append(f"{meter.name or 'The meter'} states no range, so its uncertainty is taken to hold at any flow.")
    return found, tuple(notes)


def _left_out(meter: Installation, lacking: list[str], columns: Columns) -> str:
    """The sources of error for which no size is stated, and where to state them."""
    partly = [name for each, name in QUANTITIES.items() if name in lacking and supplies(meter, columns, each)]
    rig = meter.calibration is not None and "calibration" in lacking
    wholly = ["the calibration rig's own" if rig and n == "calibration" else n for n in lacking if n not in partly]
    sentences = [f"The uncertainty leaves out {_listed(wholly)}."] if wholly else []
    if partly:
        subject = "it" if wholly else "the uncertainty"
        sentences.append(f"For {_listed(partly)}, {subject} has only what the fluid's correlation states.")
    sentences.append("You can state more in a registry meter's `uncertainty` table.")
    sentences += ['The rig\'s can also go to `meterlab fit --reference-uncertainty "0.05 % (k=2)"`.'] * rig
    return " ".join(sentences)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _of_calibration(calibration: CalibrationRecord) -> list[Influence]:
    """The errors that the runs leave. With no envelope, only the fit's covariance and scatter are known."""
    if envelope_of(calibration):
        return [Influence(MISFIT), Influence(SCATTER)]
    figures = calibration.residuals
    # A scatter estimated from few runs is widened by Student's t over k, so that k = 2 still holds 95 %.
    widening = 1.0 if figures.scatter is None else student(figures.used - figures.terms) / COVERAGE
    found = [
        Influence(FIT, shifts={label: widening * shift for label, shift in shifts.items()})
        for shifts in covariance_shifts(calibration.fitted, calibration.covariance)
    ]
    if figures.scatter is not None:
        found.append(Influence(SCATTER, Stated(widening * figures.scatter / 100, relative=True)))
    return found


def supplies(meter: Installation, columns: Columns, quantity: Quantity) -> bool:
    """Whether a property comes from a correlation that may know its own uncertainty."""
    correlation = correlation_for(meter.fluid, quantity, columns)
    return correlation is not None and type(correlation).uncertainty_of is not FluidCorrelation.uncertainty_of


def _unstated(meter: Installation, columns: Columns) -> list[str]:
    fluid = meter.fluid
    stated = {name.replace("dynamic", "kinematic") for name in meter.uncertainty}
    present = {
        "calibration": True,
        meter.model.signal: meter.model.signal in columns and COUNT not in columns,  # counting brings its own
        **{name: name in columns and meter.model.signal not in stated for name in makers(meter.model)},
        **{name: name in columns for name in inputs_of(meter)},
        "temperature": "temperature" in columns and bool(fluid or meter.body),
        "pressure": "pressure" in columns and bool(fluid or meter.body),
        "density": "density" in columns or bool(fluid and fluid.density),
        "kinematic_viscosity": any("viscosity" in name for name in columns) or bool(fluid and fluid.viscosity),
        "heating_value": bool(fluid and fluid.heating and not fluid.heating.uncertainty),
    }
    return [name for name, used in present.items() if used and name not in stated]
