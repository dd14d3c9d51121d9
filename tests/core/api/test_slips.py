"""What the author of a plugin is told after a natural slip. All runs here are simulated."""

import math
from types import MappingProxyType

import attrs
import pytest

import meterlab
from meterlab import Flag, Fluid, FluidCorrelation, InputError, Limit, Meter, MeterModel, parameter
from meterlab.report.describe import own_limits

RUNS = {"Flow [L/s]": [1, 2, 3, 4], "Head [mm]": [100, 200, 300, 400]}


@attrs.frozen(kw_only=True)
class Notch(MeterModel):
    name = "notch"
    signal = "head"
    units = MappingProxyType({"head": "m"})
    limits = (Limit("head", 0.03, 0.6),)

    angle: float = parameter("rad", default=math.pi / 2, bounds=(math.pi / 9, 2 * math.pi / 3))
    gain: float = parameter("s/m^2", start=50.0)
    effect: str = parameter(default="doubt")

    def respond(self, flow, fluid):
        return self.gain * flow / math.tan(self.angle / 2)

    def flags(self, flow, signal, fluid):
        return {Flag("high", "the head is high", self.effect): signal > 0.5}


@attrs.frozen(kw_only=True)
class Brine(FluidCorrelation):
    name = "brine"
    inputs = ("salinity",)
    units = MappingProxyType({"salinity": ""})

    def density(self, fluid):
        return 1000 + 800 * fluid.inputs["salinity"]


def fit(**parameters):
    return meterlab.fit(RUNS, "notch", lab=meterlab.load(plugins=[Notch]), **parameters)


@pytest.mark.parametrize(
    ("slip", "mend"),
    [
        (lambda: fit(angle=1.5), '"1.5 deg" or "1.5 rad"'),
        (lambda: fit(angle="150 deg"), "angle is 150 deg, and must be at most 120 deg."),
        (lambda: Notch(angle=3.0, gain=1.0), "angle is 3 rad, and must be at most 2.0944 rad."),
        (lambda: Notch(angle="90 deg", gain=1.0), 'parse_quantity("90 deg", "rad")'),
        (lambda: meterlab.fit(RUNS, Notch), 'fit(runs, "notch")'),
        (lambda: Meter(model=Notch), "Give an instance, as in Notch(...)"),
        (lambda: Meter(model="notch"), "load().meter(NAME)"),
        (lambda: Meter(model=Notch(gain=1.0), fluid="water"), "load().fluid(NAME)"),
        (lambda: Meter(model=Notch(gain=1.0), calibration="notch.json"), "load().meter(PATH)"),
        (lambda: Fluid(density=Brine), "Give an instance, as in Brine(...)"),
        (lambda: Fluid(viscosity=1e-6), "kinematic_viscosity=VALUE"),
    ],
)
def test_a_slip_is_refused_with_its_mend(slip, mend):
    with pytest.raises(InputError) as caught:
        slip()
    assert mend in str(caught.value)


def test_a_flag_with_an_unknown_effect_keeps_its_rows_and_says_so():
    meter = Meter(model=Notch(gain=100.0, effect="Blank"))
    result = meter.flow(head=0.55)
    assert result["volume_flow"] == pytest.approx(0.0055)
    assert ['unknown effect "Blank"' in note for note in result.notes] == [True]
    assert meter.flow(head=0.1).notes == Meter(model=Notch(gain=100.0)).flow(head=0.55).notes == ()


@pytest.mark.parametrize(("stated", "width", "noted"), [('"0.2 %"', 0.16e-3, True), ("0.002", 3.2e-3, False)])
def test_a_percentage_of_a_fraction_is_told_from_percentage_points(put, stated, width, noted):
    registry = f"""
    fluids.sea.density = {{ correlation = "brine" }}
    [meters.weir]
    model = "notch"
    fluid = "sea"
    parameters = {{ gain = "100 s/m^2" }}
    uncertainty = {{ salinity = {stated} }}
    """
    meter = meterlab.load(put("registry.toml", registry), plugins=[Notch, Brine]).meter("weir")
    result = meter.flow(head=0.1, salinity=0.05, uncertainty=True)
    assert result["mass_flow_uncertainty"] == pytest.approx(width)  # 2 × 1 L/s × 800 kg/m³ × u
    assert any("percentage points, write 0.002." in note for note in result.notes) == noted


def test_a_script_may_list_a_class_that_is_also_installed(built_in):
    cls = built_in.model_of("fuel-meter")
    lab = meterlab.load(plugins=[cls])
    assert lab.model_of("fuel-meter") is cls
    runs = {"Flow [L/s]": [1, 2, 3, 4, 5], "Frequency [Hz]": [100, 200, 300, 400, 500]}
    for name in (None, cls.name, f"script:{cls.name}"):
        assert meterlab.fit(runs, name, lab=lab).flow(frequency=250)["volume_flow"] == pytest.approx(0.0025)


def test_show_gives_the_limits_of_a_class_and_angles_in_degrees(cli):
    assert own_limits(Notch, "metric") == "head 30 to 600 mm"
    assert own_limits(Brine, "metric") == ""
    assert "temperature -50 to 300 degC" in cli("show air").out.partition("Correlation air")[2]
    assert "depends on its parameters" in cli("show calibration-curve").out
    assert "90 deg" in cli("show coriolis-pressure-drop").out
