"""The base class of meter models, and what its fit gives."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np

from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.numerics.roots import solve_rising
from meterlab.spec.component import Axis, ColumnReader, Limit, Step, declared
from meterlab.spec.fitting import fit_open_parameters
from meterlab.spec.flags import Flag
from meterlab.spec.fluid import FluidState
from meterlab.spec.parameters import Given
from meterlab.spec.runs import Runs
from meterlab.spec.table import Table

BESIDE_STEP = 1e-12  # how far from a step, relative to its flow, each side's response is read


@attrs.frozen(eq=False, kw_only=True)
class Fit:
    """What a model's fit found. The core adds the range, the residuals and the provenance.

    fitted: the numbers that `covariance` describes, named like "drag", "drag[1]" or "upstream.drag".
    covariance: in SI. It may be singular, and is None or NaN where the runs cannot give it.
    terms: the degrees of freedom spent, if not one for each of `fitted`.
    used: the runs that shaped the model, if not all. They give the residual figures.
    spanned: the runs that set the calibrated range, if not those used.
    findings: titled tables to show and to keep with the calibration.
    """

    model: "MeterModel"
    fitted: tuple[str, ...] = ()
    covariance: Array | None = None
    terms: float | None = None
    used: Mask | None = None
    spanned: Mask | None = None
    notes: tuple[str, ...] = ()
    findings: tuple[Table, ...] = ()


class MeterModel(ColumnReader):
    """Says what signal a given flow of a given fluid produces.

    Subclass it as a frozen attrs class, set `name` and `signal`, and define `respond`. The rest is optional.
    Arrays are one-dimensional float64 in SI. Methods must treat rows independently, leave their inputs alone
    and give NaN for NaN; they are called from several threads, with NumPy's warnings off.
    """

    __slots__ = ()

    signal: ClassVar[str] = "frequency"
    # What the `flow` of every method is: "volume_flow" in m³/s, or "mass_flow" in kg/s.
    measures: ClassVar[str] = "volume_flow"
    # Whether flow and signal may be negative.
    bidirectional: ClassVar[bool] = False
    # Further readings, of runs and logs, that the fit uses or from which `signal_from` makes the signal.
    fit_columns: ClassVar[tuple[str, ...]] = ()
    # The outputs, all in one unit, that reports draw together as the model's loss terms.
    losses: ClassVar[tuple[str, ...]] = ()
    # The flows, in SI, over which the conformance suite tries `example()`.
    example_flows: ClassVar[tuple[float, float]] = (1e-4, 1e-3)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        """The signal at each flow. It rises with flow, declared steps aside."""
        raise NotImplementedError(f"{type(self).__name__} must define respond()")

    def invert(self, signal: Array, fluid: FluidState) -> Array:
        """The flow that gives each signal, or NaN. Where a step leaves two, this one takes the lower."""
        guess = np.sqrt(self.example_flows[0] * self.example_flows[1])
        if declared(self).bidirectional:
            still = np.broadcast_to(self.respond(np.zeros(signal.shape), fluid), signal.shape)
            still = np.where(np.isfinite(still), still, 0.0)
            way = np.sign(signal - still)

            def beyond_still(size: Array, rows: Labels) -> Array:
                return way[rows] * (self.respond(way[rows] * size, fluid[rows]) - still[rows])

            sizes = solve_rising(beyond_still, np.where(way == 0, np.nan, np.abs(signal - still)), guess)
            return np.where(way == 0, 0.0, way * sizes)
        low, high = np.zeros(signal.shape), np.full(signal.shape, np.inf)
        for step in self.steps(fluid):
            at = np.broadcast_to(step, signal.shape)
            beneath = signal <= self.respond(at * (1 - BESIDE_STEP), fluid)
            high = np.where(beneath, np.minimum(high, at * (1 - BESIDE_STEP / 2)), high)
            low = np.where(~beneath & (at < high), at * (1 - BESIDE_STEP), low)
        return solve_rising(lambda flow, rows: self.respond(flow, fluid[rows]), signal, guess, low=low, high=high)

    @classmethod
    def fit(cls, runs: Runs, given: Given) -> Fit:
        """Fit what `given`, the user's parameters in SI, leaves open. Given values must come back unchanged.

        If nothing is left open, return the model with nothing fitted.
        """
        return Fit(**fit_open_parameters(cls, lambda model: model.respond(runs.flow, runs.fluid), runs.signal, given))

    @classmethod
    def signal_from(cls, columns: Mapping[str, Array]) -> Array | None:
        """The signal of runs or logs that hold only the `fit_columns`, if these imply it."""
        return None

    @classmethod
    def forms(cls) -> Sequence[type["MeterModel"]]:
        """Classes of one name that differ in `signal` or `measures`, if there are several.

        A meter takes the first that its parameters and its readings suit.
        """
        return (cls,)

    @property
    def axis(self) -> Axis:
        """The quantity in which the calibrated range is kept. A plain class attribute will do."""
        return Axis(declared(self).measures, declared(self).flow_unit)

    def position(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        """Where each row lies on `axis`. The core adds it to the outputs."""
        return flow

    @property
    def limits(self) -> Sequence[Limit]:
        """The model's own range, in the axis, flow, signal, an output or a fluid property.

        A fit's range displaces a limit on the axis. A plain class attribute will do.
        """
        return ()

    def steps(self, fluid: FluidState) -> Sequence[Array]:
        """The flows, in rising order, at which the response jumps. The core flags signals inside a jump."""
        return ()

    def outputs(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[str, Array]:
        """Further results by name, such as loss terms."""
        return {}

    def flags(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[Flag, Mask]:
        """The rows that are doubtful or invalid. Flow or signal is NaN where it could not be found."""
        return {}

    def explain(self, flow: Array, signal: Array, fluid: FluidState) -> Sequence[Step]:
        """The intermediate values between signal and flow. Without it, the core lists the outputs."""
        return ()
