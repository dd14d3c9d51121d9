"""The choice of a Coriolis meter for a duty."""

from collections.abc import Mapping
from typing import Annotated, cast

import attrs
import numpy as np

from meterlab import Argument, Array, Flag, Flags, Fluid, FluidState, InputError, Lab, Meter, Table
from meterlab_coriolis.meter import GAS_DROP, GAS_MACH, CoriolisPressureDrop

_CONDITIONS = ("temperature", "pressure", "atmosphere", "density", "kinematic_viscosity", "dynamic_viscosity")
_UNITS = {
    "greatest_mass_flow": "kg/s",
    "greatest_volume_flow": "m^3/s",
    "min_flow_drop": "delta_Pa",
    "max_flow_drop": "delta_Pa",
    "max_flow_velocity": "m/s",
}
_VERDICTS = ("yes", "unknown", "no")
_MARGIN = 1e-9  # a duty that only rounding puts over a limit is within it

BROKEN = Flag("broken_meter", "the meter could not be loaded or evaluated; a note says why", "blank")


@attrs.frozen(kw_only=True)
class Duty:
    """What is asked of a meter, in SI. Flows are by volume."""

    conditions: Mapping[str, Array]
    state: FluidState
    min_flow: float
    max_flow: float
    max_drop: float | None
    max_velocity: float | None


@attrs.frozen(kw_only=True)
class Rating:
    """How one meter meets a duty."""

    meter: str
    suits: str = "unknown"
    limited_by: str = ""
    flow_area: float = np.inf
    figures: Mapping[str, float] = attrs.field(factory=dict)
    flags: frozenset[Flag] = frozenset({BROKEN})


def size(
    lab: Lab,
    fluid: Annotated[Fluid, Argument("The fluid to be metered.")],
    conditions: Annotated[Table, Argument("Its temperature and pressure, as one row.", columns=_CONDITIONS)],
    *,
    min_mass_flow: Annotated[float | None, Argument("The least flow, by mass.", "kg/s")] = None,
    max_mass_flow: Annotated[float | None, Argument("The most flow, by mass.", "kg/s")] = None,
    min_volume_flow: Annotated[float | None, Argument("The least flow, by volume in the line.", "m^3/s")] = None,
    max_volume_flow: Annotated[float | None, Argument("The most flow, by volume in the line.", "m^3/s")] = None,
    max_drop: Annotated[float | None, Argument("The most pressure drop allowed.", "delta_Pa")] = None,
    max_velocity: Annotated[float | None, Argument("The most tube velocity allowed.", "m/s")] = None,
    extrapolate: Annotated[bool, Argument("Go beyond calibrated ranges and the limits for gases.")] = False,
) -> Table:
    """Rank the registry's Coriolis meters for a duty, the smallest that will do first."""
    if conditions.rows > 1:
        raise InputError(f"there are {conditions.rows} rows of conditions. Give one: the most viscous or least dense.")
    if max_drop is None and max_velocity is None:
        raise InputError("there is no limit to size against. Give --max-drop, --max-velocity or both.")
    _check_positive({"max-drop": max_drop, "max-velocity": max_velocity})
    columns = {name: conditions[name] for name in _CONDITIONS if name in conditions}
    properties = fluid.properties(extrapolate=extrapolate, **columns)
    state = fluid.state(extrapolate=extrapolate, **columns)
    if not np.isfinite(state.density * state.kinematic_viscosity).all():
        raise InputError(
            f"the fluid has no density or viscosity at these conditions ({properties['flags'][0]}). "
            "Change them, or pass --extrapolate to go beyond a correlation's range."
        )
    max_flow = _volume_flow("max", max_mass_flow, max_volume_flow, state)
    if max_flow is None:
        raise InputError('the flow is needed. Give --max-mass-flow or --max-volume-flow, such as "5000 kg/h".')
    min_flow = _volume_flow("min", min_mass_flow, min_volume_flow, state)
    if (min_flow or 0) > max_flow:
        raise InputError("the least flow is above the most. Swap them, or check their units.")
    duty = Duty(
        conditions=columns,
        state=state,
        min_flow=min_flow or max_flow,
        max_flow=max_flow,
        max_drop=max_drop,
        max_velocity=max_velocity,
    )
    ratings, notes = _rate_all(lab, fluid, duty, extrapolate)
    shown = [name for name in _UNITS if min_flow or name != "min_flow_drop"]
    return _table(ratings, shown, (*properties.notes, *notes))


def _check_positive(options: Mapping[str, float | None]) -> None:
    for name, value in options.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"--{name} must be above zero. Give a larger value, or leave it out.")


def _volume_flow(end: str, mass: float | None, volume: float | None, state: FluidState) -> float | None:
    if mass is not None and volume is not None:
        raise InputError(f"both --{end}-mass-flow and --{end}-volume-flow are given. Give one.")
    _check_positive({f"{end}-mass-flow": mass, f"{end}-volume-flow": volume})
    return volume if mass is None else mass / state.density.item()


def _rate_all(lab: Lab, fluid: Fluid, duty: Duty, extrapolate: bool) -> tuple[list[Rating], list[str]]:
    ratings, notes = [], []
    for name in lab.meter_names:
        try:
            if not issubclass(lab.model_of(name), CoriolisPressureDrop):
                continue
        except InputError as error:
            notes.append(f"{name} is left out, for its model is unknown: {error}")
            continue
        try:
            meter = lab.meter(name, fluid=fluid, extrapolate=extrapolate or None)
            # A meter's own constants describe its usual service, not this duty.
            ratings.append(_rate(attrs.evolve(meter, at={}), duty))
            notes += [f"{name}: {note}" for note in _own_notes(meter)]
        except InputError as error:
            ratings.append(Rating(meter=name))
            notes.append(f"{name} could not be rated: {error}")
    if not ratings:
        raise InputError(f'the registry has no meter of the model "{CoriolisPressureDrop.name}". Add one.')
    return ratings, notes


def _own_notes(meter: Meter) -> list[str]:
    if any(source.simulated for source in (meter.calibration.runs if meter.calibration else ())):
        return ["it is fitted to simulated runs."]
    return [] if meter.limits else ["it states no range, so nothing shows where its coefficients hold."]


def _rate(meter: Meter, duty: Duty) -> Rating:
    """Each limit sets a ceiling on the flow. The meter suits if the duty lies under them all.

    It does not suit only above `too_much`, where a limit of the user's is known to be broken. Between the two, the
    model's range is what ran out, and the verdict is unknown.
    """
    model, state = cast(CoriolisPressureDrop, meter.model), duty.state
    bottom, top = _flow_range(meter, model, state)
    ceilings = {} if duty.max_velocity is None else {"velocity": duty.max_velocity * model.flow_area}
    too_much, known = ceilings.get("velocity", np.inf), True
    if duty.max_drop is not None:
        at_drop = _flow_at_drop(model, duty.max_drop, state)
        modelled = {"drop": at_drop, "compressibility": _incompressible_up_to(meter, model, state)}
        ceilings |= {**modelled, "range": top}
        # Other limits, such as one on temperature, can rule out every flow.
        inside = meter.predict(**duty.conditions, volume_flow=np.clip(duty.max_flow, bottom, top))
        usable = bool(np.isfinite(inside["pressure_drop"]).all())
        known = usable and all(flow >= bottom for flow in modelled.values())
        if usable and at_drop <= top:  # the drop rises with flow, so it is too great from here on
            too_much = min(too_much, max(at_drop, bottom))
    limited_by = min(ceilings, key=ceilings.__getitem__)
    greatest = ceilings[limited_by]
    if known and duty.max_flow <= greatest * (1 + _MARGIN):
        suits = "yes"
    else:
        suits = "no" if duty.max_flow > too_much * (1 + _MARGIN) else "unknown"

    flows = [duty.min_flow, duty.max_flow, greatest if limited_by == "drop" else duty.max_flow]
    predicted = meter.predict(**duty.conditions, volume_flow=flows)
    figures = {
        "min_flow_drop": predicted["pressure_drop"][0],
        "max_flow_drop": predicted["pressure_drop"][1],
        "max_flow_velocity": duty.max_flow / model.flow_area,
    }
    if known:
        figures |= {"greatest_volume_flow": greatest, "greatest_mass_flow": greatest * state.density.item()}
    return Rating(
        meter=meter.name,
        suits=suits,
        limited_by=limited_by if known else "",
        flow_area=model.flow_area,
        figures=figures,
        flags=frozenset(predicted.flags.counts() if predicted.flags else ()),
    )


def _flow_at_drop(model: CoriolisPressureDrop, drop: float, state: FluidState) -> float:
    with np.errstate(all="ignore"):
        return float(model.invert(np.array([drop]), state).item())


def _incompressible_up_to(meter: Meter, model: CoriolisPressureDrop, state: FluidState) -> float:
    """The flow at which a gas is first flagged."""
    sound = state.speed_of_sound
    if meter.extrapolate or sound is None or np.isnan(sound).all():
        return np.inf
    at_mach = GAS_MACH * float(sound.item()) * model.flow_area
    return min(at_mach, _flow_at_drop(model, GAS_DROP * state.pressure.item(), state)) * (1 - _MARGIN)


def _flow_range(meter: Meter, model: CoriolisPressureDrop, state: FluidState) -> tuple[float, float]:
    """The meter's range as volume flows of this fluid."""
    per_flow = {
        "reynolds": model.reynolds(np.ones(1), state).item(),
        "volume_flow": 1.0,
        "mass_flow": state.density.item(),
        "tube_velocity": 1 / model.flow_area,
    }
    bottom, top = 0.0, np.inf
    for limit in () if meter.extrapolate else meter.limits:
        ends = [limit.low, limit.high]
        if limit.quantity in per_flow:
            ends = [end / per_flow[limit.quantity] for end in ends]
        elif limit.quantity == model.signal:
            ends = [_flow_at_drop(model, end, state) if 0 < end < np.inf else end for end in ends]
        else:
            continue
        bottom, top = max(bottom, ends[0]), min(top, ends[1])
    return bottom, top


def _table(ratings: list[Rating], shown: list[str], notes: tuple[str, ...]) -> Table:
    ratings = sorted(ratings, key=lambda each: (_VERDICTS.index(each.suits), each.flow_area, each.meter))
    columns = {name: np.array([getattr(each, name) for each in ratings]) for name in ("meter", "suits", "limited_by")}
    columns |= {name: np.array([each.figures.get(name, np.nan) for each in ratings]) for name in shown}
    raised = {flag: np.array([flag in each.flags for each in ratings]) for one in ratings for flag in one.flags}
    if ratings[0].suits != "yes":
        notes += ("No meter is known to suit this duty.",)
    if any(each.suits == "yes" and np.isnan(each.figures["max_flow_drop"]) for each in ratings):
        notes += ("A meter that suits and has a blank drop keeps within your limits at a greater flow than yours.",)
    if any(each.suits == "unknown" and BROKEN not in each.flags for each in ratings):
        notes += ("Where suits is unknown, the duty is outside the model's range; --extrapolate gives an estimate.",)
    return Table(columns, units=_UNITS, flags=Flags.of(len(ratings), raised), notes=notes)
