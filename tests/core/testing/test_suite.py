"""The suite passes every first-party plugin, and catches each fault that it is meant to."""

import time

import attrs
import numpy as np
import pytest

from meterlab import Fit, Flag, InputError, Limit, MeterModel, load, parameter
from meterlab.catalog.discovery import installed_plugins
from meterlab.testing import checks
from meterlab.testing.suite import results

from strangers import CoriolisTube, Displacement, Oil, Orifice

FIRST_PARTY = [plugin.name for plugin in installed_plugins() if plugin.distribution == "meterlab"]


@pytest.mark.parametrize("plugin", FIRST_PARTY)
def test_first_party_plugins_conform(cli, plugin):
    outcome = cli(f"plugins check {plugin}")
    assert outcome.code == 0, outcome.out
    assert "FAILED" not in outcome.out


@attrs.frozen(kw_only=True)
class Good(MeterModel):
    name = "good"
    gain: float = parameter("pulses/m^3", start=5e5)

    def respond(self, flow, fluid):
        return self.gain * flow

    def invert(self, signal, fluid):
        return signal / self.gain

    @classmethod
    def example(cls):
        return cls(gain=1e6)


SCRATCH = {}


def shared_buffer(self, flow, fluid):
    SCRATCH["flow"] = flow
    time.sleep(0.002)
    return self.gain * SCRATCH["flow"]


def in_place(self, flow, fluid):
    flow *= self.gain
    return flow


def variant(base, **members):
    fields = {name: value for name, value in members.items() if isinstance(value, type(attrs.field()))}
    cls = type("Faulty", (base,), {**members, "__annotations__": dict.fromkeys(fields, float)})
    return attrs.frozen(kw_only=True, auto_attribs=True)(cls)


def failures(cls):
    found = {}
    for check in checks(cls):
        try:
            check()
        except AssertionError as error:
            found[check.name] = str(error)
    return found


@pytest.mark.parametrize("cls", [Good, Oil, Displacement])
def test_sound_classes_pass(cls):
    assert failures(cls) == {}


@pytest.mark.parametrize(
    ("check", "mend", "base", "members"),
    [
        ("example", "def example", Orifice, {}),
        ("example", "Return kg/m³, or m²/s", Oil, {"viscosity": lambda s, fluid: 0 * fluid.temperature + 32}),
        ("example", "test_suite.py, line", Good, {"respond": lambda s, q, _: 1 if q > 0 else 0}),
        ("example", 'inputs = ("field",)', Good, {"respond": lambda s, q, fluid: q * fluid.inputs["field"]}),
        ("example", "make its inverse", Good, {"respond": lambda s, q, _: 1 / q, "invert": MeterModel.invert}),
        ("names", "If you meant measures", Good, {"measure": "mass_flow"}),
        ("names", "If you meant bidirectional", Good, {"bi_directional": True}),
        ("names", "If you meant outputs", Good, {"output": lambda s, q, f, _: {}}),
        (
            "batches",
            "signal_from()",
            CoriolisTube,
            {"signal_from": classmethod(lambda c, v: v["phase"] - v["phase"][0])},
        ),
        ("rising", "not flow**2", Good, {"respond": lambda s, q, _: s.gain * q**2, "bidirectional": True}),
        ("shapes", "Avoid min", Good, {"respond": lambda s, q, _: s.gain * q + 0 * (q.max() > 0)}),
        ("shapes", "shape", Good, {"invert": lambda s, f, _: np.squeeze(f / s.gain)}),
        ("shapes", "float64", Good, {"invert": lambda s, f, _: (f / s.gain).astype(np.float32)}),
        ("row_order", "order", Good, {"respond": lambda s, q, _: s.gain * np.sort(q)}),
        ("batches", "another batch", Good, {"respond": lambda s, q, _: s.gain * q + q.size}),
        ("inputs_unchanged", "x = x * 2", Good, {"respond": in_place}),
        ("nan_confined", "spoils other rows", Good, {"respond": lambda s, q, _: s.gain * q + 0 * q.sum()}),
        ("nan_confined", "makes a number", Good, {"respond": lambda s, q, _: s.gain * np.fmax(q, 0)}),
        ("nan_confined", "makes a number", Good, {"respond": lambda s, q, f: q * np.where(f.density > 1, s.gain, 1)}),
        ("rising", "steps()", Good, {"respond": lambda s, q, _: s.gain * q - 50 * (q > 5e-4)}),
        ("rising", "rise with flow", Displacement, {"to_axes": lambda s, q, f, _: (1 / q, q / f)}),
        ("round_trip", "delete it", Good, {"invert": lambda s, f, _: f / s.gain * 1.00001}),
        ("round_trip", "does not undo", Displacement, {"from_axes": lambda s, x, y, _: (x / y, x)}),
        ("pickling", "top of a module", Good, {}),
        ("threads", "no buffer", Good, {"respond": shared_buffer}),
        ("units", "has no unit", Good, {"outputs": lambda s, q, f, _: {"slip": q}}),
        ("units", "no SI unit", Good, {"bore": parameter("mm", default=1.0)}),
        ("units", "no SI unit", Good, {"warm": parameter("degC", default=1.0)}),
        ("units", "a limit names", Good, {"limits": (Limit("mach"),)}),
        ("units", "in kelvin", Good, {"limits": (Limit("temperature", 0, 60),)}),
        ("units", "in kelvin", Oil, {"limits": (Limit("temperature", -20, 300),)}),
        ("units", 'add signal = "head"', Good, {"units": {"head": "m"}}),
        ("units", 'effect "Blank"', Oil, {"flags": lambda s, f, _: {Flag("hot", "", "Blank"): f.temperature > 400}}),
        ("example", 'effect "warn"', Good, {"flags": lambda s, q, f, _: {Flag("low", "", "warn"): q < 0}}),
        ("example", "a dict of Flag", Good, {"flags": lambda s, q, f, _: {"low": q < 0}}),
        ("example", "needs a comma", Good, {"limits": Limit("frequency", 1, 2)}),
        ("example", "two numbers in SI", Good, {"limits": (Limit("frequency", "1 Hz", "2 Hz"),)}),
        ("example", "the lower first", Good, {"limits": (Limit("frequency", 2, 1),)}),
        ("example", 'parse_quantity("5 mm", "m")', Good, {"bore": parameter("m", default="5 mm")}),
        ("example", "dynamic_viscosity or kinematic_viscosity", Good, {"respond": lambda s, q, f: q * f.viscosity}),
        ("fit", "idle starts at 1.0", Good, {"idle": parameter(start=1.0, default=1.0)}),
        ("fit", "misses its example", Good, {"fit": classmethod(lambda c, runs, given: Fit(model=c(gain=9e5)))}),
        ("fit", "do not determine", Good, {"idle": parameter(start=1.0, default=1.0)}),
        (
            "saving",
            "parameter()",
            Good,
            {
                "extra": attrs.field(init=False, factory=time.perf_counter),
                "respond": lambda s, q, _: q * s.gain + s.extra,
            },
        ),
    ],
)
def test_each_fault_is_caught_with_its_mend(check, mend, base, members):
    (found,) = [each for each in checks(variant(base, **members)) if each.name == check]
    with pytest.raises(AssertionError) as caught:
        found()
    assert mend in str(caught.value)


@pytest.mark.parametrize("limit", [Limit("temperature", 2, 5), Limit("temperature", 0, 400)])
def test_a_limit_in_kelvin_may_be_very_cold(limit):
    assert set(failures(variant(Good, limits=(limit,)))) == {"pickling"}


def test_the_command_shows_a_slip_of_units_that_no_check_can_find():
    members = {"density": lambda s, f: 1025 + 0 * f.temperature, "viscosity": lambda s, f: 1e-3 + 0 * f.temperature}
    slipped = variant(Oil, limits=(Limit("temperature", 273.15, 333.15),), **members)
    lab = load(plugins=[slipped, Good])
    said = results(lab, slipped.name).notes[0]
    assert "density 1025 kg/m^3, kinematic_viscosity 1000 cSt, dynamic_viscosity 1025 cP at temperature 10 degC" in said
    assert said.endswith("Its range is temperature 0 to 60 degC.")
    assert "frequency 100 Hz at volume_flow 6 L/min" in results(lab, "good").notes[0]


def test_a_declared_step_is_allowed():
    respond = lambda s, q, _: s.gain * q - 50 * (q >= 5e-4)  # noqa: E731
    stepped = variant(Good, respond=respond, invert=MeterModel.invert, steps=lambda s, _: [np.array(5e-4)])
    assert set(failures(stepped)) == {"pickling"}  # as for any class made in a function


def test_a_helper_may_have_a_name_like_a_member():
    assert set(failures(variant(Good, limit=2300.0, output=lambda s, q: q))) == {"pickling"}


def test_a_reading_in_standard_volumes_is_tried_in_a_gas_with_a_base():
    respond = lambda s, q, fluid: s.gain * q / fluid.base_density  # noqa: E731
    declared = {"signal": "reading", "measures": "mass_flow", "units": {"reading": "base_m^3/s"}}
    assert set(failures(variant(Good, respond=respond, invert=MeterModel.invert, **declared))) == {"pickling"}


@attrs.frozen(kw_only=True)
class Choosy(MeterModel):
    """Its runs cannot tell its two parameters apart."""

    name = "choosy"
    gain: float = parameter(fitted=True)
    blades: float = parameter(fitted=True)

    def respond(self, flow, fluid):
        return self.gain * self.blades * flow

    @classmethod
    def fit(cls, runs, given):
        if "blades" not in given:
            raise InputError("count them first.")
        gain = float(np.mean(runs.signal / runs.flow)) / given["blades"]
        return Fit(model=cls(gain=gain, **given), fitted=("gain",))

    @classmethod
    def example(cls):
        return cls(gain=1e5, blades=6.0)


def test_a_fit_may_need_one_parameter_given_and_must_still_find_the_rest():
    def wrong(cls, runs, given):
        return Choosy.fit.__func__(cls, attrs.evolve(runs, signal=2 * runs.signal), given)

    def refusing(cls, runs, given):
        raise InputError(f"no use for {len(given)} parameters.")

    assert failures(Choosy) == {}
    assert "misses its example" in failures(variant(Choosy, fit=classmethod(wrong)))["fit"]
    assert "no use for 0 parameters" in failures(variant(Choosy, fit=classmethod(refusing)))["fit"]
