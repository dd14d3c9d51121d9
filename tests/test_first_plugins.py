"""Plugins that release 1.0 accepted, whose own names have since been given a meaning. All runs here are simulated."""

import re
from pathlib import Path
from types import MappingProxyType

import attrs
import numpy as np
import pytest

import meterlab
import meterlab.testing
from meterlab import FluidCorrelation, InputError, MeterModel, Table, parameter

FLOW = np.geomspace(1e-4, 1e-3, 8)


@attrs.frozen(kw_only=True)
class Linear(MeterModel):
    name = "linear"

    gain: float = parameter(start=1e6, positive=True)

    def respond(self, flow, fluid):
        return self.gain * flow

    @classmethod
    def example(cls):
        return cls(gain=2e6)


@attrs.frozen(kw_only=True)
class WithParameters(Linear):
    inputs: int = parameter(default=2)
    measures: str = parameter(default="fuel")
    bidirectional: bool = parameter(default=True)
    forms: float = parameter(default=3.0)


@attrs.frozen(kw_only=True)
class WithMethods(Linear):
    def inputs(self):
        return 2

    def forms(self):
        return 3

    @property
    def measures(self):
        return "fuel"

    @property
    def bidirectional(self):
        return True


@attrs.frozen(kw_only=True)
class Oil(FluidCorrelation):
    name = "oil"

    units: str = parameter(default="SI")
    inputs: int = parameter(default=1)

    def density(self, fluid):
        return 800.0 if self.units == "SI" else np.nan


@attrs.frozen(kw_only=True)
class WithHelpers(Linear):
    units = MappingProxyType({"meter_factor": "rad/m^3"})

    def step(self, fluid):
        return 1.0

    @staticmethod
    def forms(count):
        return range(count)

    def respond(self, flow, fluid):
        return self.gain * flow * self.step(fluid)

    def outputs(self, flow, signal, fluid):
        return {"meter_factor": 2 * np.pi * signal / flow, "dynamic_viscosity": fluid.dynamic_viscosity}


def lab_of(put, model, uncertain="frequency"):
    registry = f"""
    [fluids.oil]
    density = {{ correlation = "oil", units = "SI" }}
    [meters.given]
    model = "linear"
    parameters = {{ gain = 2e6 }}
    uncertainty = {{ {uncertain} = "1 %" }}
    [meters.open]
    model = "linear"
    """
    return meterlab.load(put("registry.toml", registry), plugins=[model, Oil])


@pytest.mark.parametrize("model", [WithParameters, WithMethods])
def test_a_member_named_like_a_declaration_is_the_plugins_own(model, put):
    lab = lab_of(put, model)
    meter = lab.meter("given", fluid="oil")
    result = meter.flow(frequency=[200.0, -200.0], uncertainty=True)
    assert (result["mass_flow"][0], result["mass_flow_uncertainty"][0]) == pytest.approx((0.08, 0.0016))
    assert result["flags"][1] == "negative_frequency"
    assert meter.predict(mass_flow=0.08)["frequency"] == pytest.approx(200)
    assert meter.explain(frequency=200.0)["value"][-1] == pytest.approx(0.08)

    put("runs-simulated.csv", {"volume_flow [m3/s]": FLOW, "frequency [Hz]": 2e6 * FLOW})
    lab.fit("open", "runs-simulated.csv").save("open.json")
    assert lab.meter("open.json").flow(frequency=400.0)["volume_flow"] == pytest.approx(2e-4)
    study = lab.study(put("study.toml", 'runs = "runs-simulated.csv"\n[candidates.own]\nmodel = "linear"'))
    assert study.recommended == "own"
    assert len(meterlab.save_study(study, "study")) == 3

    put("log.csv", {"time [s]": [0, 10], "frequency [Hz]": 200})
    put("counts.csv", {"time [s]": [0, 5, 10], "pulse_total": [100, 1100, 2100]})
    totals = meterlab.reduce_logs(meter, ["log.csv", "counts.csv"], "out", totals=True)
    assert totals["volume"] == pytest.approx([1e-3, 1e-3])
    for check in (*meterlab.testing.checks(model), *meterlab.testing.checks(Oil)):
        check()


@pytest.mark.parametrize("signal", ["pressure", "temperature", "density", "kinematic_viscosity", "mass_flow"])
def test_a_signal_may_be_named_like_a_column_of_the_cores(signal, put):
    lab = lab_of(put, attrs.frozen(kw_only=True)(type("Named", (Linear,), {"signal": signal})), signal)
    result = lab.meter("given").flow(**{signal: 200.0}, uncertainty=True)
    assert (result["volume_flow"][0], result["volume_flow_uncertainty"][0]) == pytest.approx((1e-4, 2e-6))
    assert lab.fit("open", {signal: 2e6 * FLOW, "volume_flow": FLOW}).values["gain"] == pytest.approx(2e6)


@pytest.mark.parametrize("signal", ["volume_flow", "mass_flow"])
def test_a_signal_is_never_fitted_against_itself(signal, put):
    lab = lab_of(put, attrs.frozen(kw_only=True)(type("Named", (Linear,), {"signal": signal})), signal)
    with pytest.raises(InputError, match="would be taken for the reference flow"):
        lab.fit("open", {signal: FLOW, "density": 800.0})


def test_a_model_keeps_its_helpers_and_the_units_of_its_outputs():
    for check in meterlab.testing.checks(WithHelpers):
        check()
    result = meterlab.Meter(model=WithHelpers(gain=2e6)).predict(volume_flow=1e-4, dynamic_viscosity=1e-3)
    assert (result.unit("meter_factor"), result.unit("model_dynamic_viscosity")) == ("rad/m^3", "Pa*s")


@pytest.mark.parametrize("own", ["SI", ("K",), {"temperature": "degC"}])
def test_a_correlation_with_no_inputs_may_mean_anything_by_units(own):
    @attrs.frozen(kw_only=True)
    class Fuel(FluidCorrelation):
        name = "fuel"
        units = own

        def density(self, fluid):
            return 1000 - 0.7 * fluid.temperature

    next(check for check in meterlab.testing.checks(Fuel) if check.name == "units")()


def test_a_table_is_rebuilt_from_its_fields_and_a_subclass_may_have_an_index():
    @attrs.frozen(eq=False)
    class Page(Table):
        index: int = 0

    assert Page(**attrs.asdict(Page({"pulses": [7]}, 3), recurse=False)).index == 3


def test_a_declaration_that_became_a_field_by_mistake_is_refused(put):
    @attrs.frozen(kw_only=True)
    class Weighing(Linear):
        measures: str = "mass_flow"

    @attrs.frozen(kw_only=True)
    class Wet(Linear):
        inputs: tuple[str, ...] = ("water_cut",)

    with pytest.raises(InputError, match="taken for a volume"):
        lab_of(put, Weighing).meter("given")
    with pytest.raises(InputError, match="taken for a volume"):
        lab_of(put, Weighing).fit("open", {"frequency": 2e6 * FLOW, "volume_flow": FLOW})
    with pytest.raises(InputError, match="drop its annotation"):
        lab_of(put, Wet)


def test_the_core_reads_no_declaration_from_a_plugins_object():
    """It asks `declared`. A slip would show only with such a plugin, and only on the path that has the slip."""
    direct = re.compile(r"\b(?:model|correlation|instance)\.(?:measures|bidirectional|inputs|forms)\b")
    sources = Path(meterlab.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if direct.search(path.read_text(encoding="utf-8"))] == []
