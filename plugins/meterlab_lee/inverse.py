"""Newton's method for the flow, kept to the right side of each step in the response."""

from collections.abc import Callable

import numpy as np

from meterlab import Array, FluidState, MeterModel

_BESIDE = 1e-12  # how far from a step, relative to its flow, each side begins
_SETTLED = 3e-7  # a relative change this small leaves an error near its square
_SURE_STEPS, _MOST_STEPS = 3, 30

Change = Callable[[Array, Array, FluidState], Array]


def newton(change: Change, flow: Array, signal: Array, fluid: FluidState, *bounds: Array) -> Array:
    """Scale each flow by 1 + change(flow, signal, fluid) until it settles within any low and high `bounds`.

    A row that does not settle gets NaN. No row's steps depend on another's.
    """
    found = np.full(signal.shape, np.nan)
    rows = np.arange(signal.size)
    for count in range(1, _MOST_STEPS):
        if bounds:
            flow = np.minimum(np.maximum(flow, bounds[0]), bounds[1])
        step = change(flow, signal, fluid)
        flow = flow * (1 + np.clip(step, -0.5, 4.0))
        if count < _SURE_STEPS:
            continue
        found[rows] = flow
        going = np.flatnonzero(np.abs(step) > _SETTLED)
        if not going.size:
            return found
        rows, flow, signal, fluid = rows[going], flow[going], signal[going], fluid[going]
        bounds = tuple(bound[going] for bound in bounds)
    found[rows] = np.nan
    return found


def lower_flow(model: MeterModel, change: Change, guess: Array, signal: Array, fluid: FluidState) -> Array:
    """The flow that gives each signal. Where a step leaves two, the lower; where it leaves none, the step's."""
    bounds: tuple[Array, ...] = ()
    if steps := model.steps(fluid):
        low, high = np.zeros(signal.shape), np.full(signal.shape, np.inf)
        for step in reversed(steps):
            before = np.broadcast_to(step * (1 - _BESIDE), signal.shape)
            beneath = signal <= model.respond(before, fluid)
            high = np.where(beneath, before, high)
            low = np.where(beneath, 0.0, np.maximum(low, step * (1 + _BESIDE)))
        bounds = (low, high)
    flow = newton(change, guess, signal, fluid, *bounds)
    lost = np.flatnonzero(np.isnan(flow) & (signal > 0) & np.isfinite(guess))
    if lost.size:
        flow[lost] = MeterModel.invert(model, signal[lost], fluid[lost])
    return blank_unless_turning(flow, signal)


def blank_unless_turning(flow: Array, signal: Array) -> Array:
    """No flow for no signal, and NaN for a negative one."""
    return flow if (signal > 0).all() else np.where(signal > 0, flow, np.where(signal == 0, 0.0, np.nan))
