"""Meters that are no one-way turbine in a liquid, through every command. All runs here are simulated."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meterlab
import meterlab.testing
from meterlab import Axis, InputError, MeterModel
from meterlab.catalog import discovery
from meterlab.metering.installation import Stated

import strangers
from strangers import Emulsion, SonicNozzle, Thermal, TransitTime, Weir, transit_times

KINDS = [Thermal, TransitTime, Weir, SonicNozzle, Emulsion, strangers.Transmitter]
LPM = 1 / 6e4
AIR = """
[fluids.plant-air]
density = { correlation = "air" }
viscosity = { correlation = "air" }
base = { temperature = "0 degC", pressure = "101.325 kPa" }
"""


@pytest.fixture
def load(put, monkeypatch):
    """A lab of these entries. Commands see the strangers' plugins too."""
    installed = discovery.installed_plugins
    plugin = discovery.script_plugin(KINDS)
    monkeypatch.setattr("meterlab.api.lab.installed_plugins", lambda off: [*installed(off), plugin])
    return lambda text: meterlab.load(put("registry.toml", text))


@pytest.mark.parametrize("cls", KINDS[:5], ids=lambda cls: cls.name)
def test_each_kind_conforms(cls):
    checks = meterlab.testing.checks(cls)
    assert len(checks) >= 10
    for check in checks:
        check()


def simulated(kind):
    """Runs that follow a kind's example, and the options that give one reading of the flow that comes last."""
    model = kind.example()
    flow = np.repeat(np.geomspace(*kind.example_flows, 6), 2)
    flow = np.concatenate([-flow, flow]) if kind.bidirectional else flow
    seen = flow * np.random.default_rng(0).normal(1, 2e-4, flow.size)
    reference = {f"{kind.measures} [{'kg/s' if kind.measures == 'mass_flow' else 'm3/s'}]": flow}
    if kind is TransitTime:
        at = " ".join(f'--at "{name}={value:.17g} s"' for name, value in transit_times(-0.01).items())
        return reference | {f"{name} [s]": values for name, values in transit_times(seen).items()}, at, -0.01
    state = meterlab.load().fluid("air").state(temperature=293.15).replace(inputs={"submergence": 0.2})[[0]]
    unit, true = kind.units[kind.signal], np.sqrt(np.prod(kind.example_flows))
    at = f'--at "{kind.signal}={model.respond(np.array([true]), state)[0]:.17g} {unit}"'
    further = {"submergence": 0.2} if kind is Weir else {}
    return reference | {f"{kind.signal} [{unit}]": model.respond(seen, state)} | further, at, true


@pytest.mark.parametrize(
    ("kind", "entry"),
    [
        (Thermal, ""),
        (TransitTime, ""),
        (Weir, "at = { submergence = 0.2 }"),
        (SonicNozzle, 'parameters = { throat = "5 mm" }\nfluid = "air"\nat = { temperature = "20 degC" }'),
    ],
    ids=["mass", "two-way", "input", "gas"],
)
def test_a_kind_is_fitted_saved_read_and_explained(kind, entry, load, put, cli, folder):
    load(f'[meters.m]\nmodel = "{kind.name}"\ncalibration = "m.json"\n{entry}')
    runs, at, true = simulated(kind)
    put("runs-simulated.csv", runs)
    done = cli("fit m runs-simulated.csv -o m.json" + " --report m.html" * (kind in (Thermal, TransitTime)))
    assert done.code == 0, done.err
    table = cli(f"flow m {at} --uncertainty --units si -o -").table
    value, width = (next(v for name, v in table.items() if name.startswith(kind.measures + end)) for end in (" ", "_u"))
    assert abs(value[0] - true) <= width[0] < 0.003 * abs(true)
    assert table["flags"] == [""]
    explained = cli(f"flow m {at} --explain --budget")
    assert explained.code == 0, explained.err
    words = done.out + done.err + explained.out + "".join(page.read_text() for page in folder.glob("m.html"))
    assert not any(word in words.lower() for word in ("k-factor", "k_factor", "break-away", "rotor", "arp4990"))


def test_a_mass_meter_needs_a_density_only_for_volume(load):
    entry = 'model = "thermal"\nparameters = { still = "0.2 W", gain = 3 }\nuncertainty = { density = "1 %" }'
    lab = load(f"{AIR}[meters.m]\n{entry}")
    bare = lab.meter("m").flow(power=[0.5, 0.2, 0.1])
    assert bare["mass_flow"] == pytest.approx([0.01, 0, np.nan], nan_ok=True)
    assert list(bare["flags"]) == ["", "stopped", "no_solution"]
    assert "volume_flow" not in bare
    dense = lab.meter("m").flow(power=0.5, density=2.0, uncertainty=True)
    assert (dense["volume_flow"], dense["volume_flow_uncertainty"]) == (
        pytest.approx([0.005]),
        pytest.approx([1e-4], rel=1e-3),
    )
    assert dense["mass_flow_uncertainty"] == [0]
    in_air = lab.meter("m", fluid="plant-air").flow(power=0.5)
    assert in_air["base_volume_flow"] == pytest.approx([0.01 / 1.2931], rel=2e-4)  # dry air at 0 °C and one atmosphere
    assert any("No temperature" in note for note in in_air.notes)


@given(st.floats(-0.05, 0.05).filter(lambda flow: abs(flow) > 1e-6), st.floats(300, 2000))
def test_two_times_give_the_flow_either_way_at_any_speed_of_sound(flow, sound):
    meter = meterlab.Meter(model=TransitTime(bore=0.1))
    assert meter.flow(**transit_times(flow, sound=sound))["volume_flow"] == pytest.approx([flow], rel=1e-6)
    assert meter.flow(rate_difference=meter.predict(volume_flow=flow)["rate_difference"])[
        "volume_flow"
    ] == pytest.approx([flow])


def test_each_reading_has_its_own_uncertainty(load):
    """Q = πD³/4 (1/t₂ − 1/t₁), so each time contributes πD³/4 · u/t²."""
    stated = '{ time_up = "1e-10 s", time_down = "2e-10 s (k=2)", rate_difference = "0.1 %" }'
    meter = load(
        f'[meters.m]\nmodel = "transit-time"\nparameters = {{ bore = "0.1 m" }}\nuncertainty = {stated}'
    ).meter("m")
    times = transit_times(-0.01)
    parts = [np.pi * 1e-3 / 4 * 1e-10 / time**2 for time in times.values()]
    result = meter.flow(**times, uncertainty=True)
    assert result["volume_flow_uncertainty"] == pytest.approx([2 * np.linalg.norm([*parts, 1e-5])], rel=1e-4)
    with pytest.raises(InputError, match="time_down is needed"):
        meter.flow(time_up=1e-4)


def test_an_input_is_mapped_held_swept_limited_and_uncertain(load, put, cli):
    lab = load("""
        [fluids.wet]
        density = { correlation = "emulsion" }
        base = { temperature = "15 degC", pressure = "1 atm" }
        [meters.m]
        model = "calibration-curve"
        fluid = "wet"
        parameters = { k_factor = "1 pulses/L" }
        columns = { water_cut = "WC [%]" }
        at = { water_cut = 0.25 }
        uncertainty = { water_cut = 0.01 }""")
    result = lab.meter("m").flow(frequency=1.0, water_cut=[0.1, 1.5], uncertainty=True)
    assert result["mass_flow"] == pytest.approx([0.82, np.nan], nan_ok=True)
    assert (result["mass_flow_uncertainty"][0], result["flags"][1]) == (pytest.approx(0.004), "water_cut_out_of_range")
    assert result["base_volume_flow"][0] == pytest.approx(1e-3)
    assert lab.meter("m").flow(frequency=1.0)["mass_flow"] == pytest.approx([0.85])
    assert lab.meter("m", fluid="corn-syrup").flow(frequency=1.0, uncertainty=True)["mass_flow_uncertainty"] == [0]
    put("log.csv", {"frequency [Hz]": [1, 1], "WC": [10, 50]})
    assert cli("flow m log.csv --units si -o -").table["mass_flow [kg/s]"] == pytest.approx([0.82, 0.9])
    swept = cli('predict m --sweep "volume_flow=1, 2 L/s" --sweep "water_cut=0, 1" --units si -o -').table
    assert swept["mass_flow [kg/s]"] == pytest.approx([0.8, 1.6, 1, 2])
    assert cli('fluid wet --at "water_cut=50 %" --units si -o -').table["density [kg/m^3]"] == pytest.approx([900])


def test_base_volume_needs_its_conditions(load, put, cli):
    load(f'{AIR}[meters.m]\nmodel = "calibration-curve"\nparameters = {{ k_factor = "60 pulses/L" }}')
    asked = 'predict m --at "base_volume_flow=12 Nm3/h" --at "temperature=0 degC" --at "pressure=2 atm" -o - --fluid'
    assert cli(f"{asked} plant-air").table["frequency [Hz]"] == pytest.approx([100], rel=1e-3)  # air is all but ideal
    put("flows.csv", {"Flow [Nm3/h]": [12, 24], "T [degC]": 0, "pressure [bara]": 2.0265})
    assert cli("predict m flows.csv --fluid plant-air -o -").table["frequency [Hz]"] == pytest.approx(
        [100, 200], rel=1e-3
    )
    for fluid in ("air", "jet-a"):
        assert "base = {" in cli(f"{asked} {fluid}").err


def test_a_plugins_names_never_displace_the_cores():
    @attrs.frozen(kw_only=True)
    class Namesakes(MeterModel):
        name = "namesakes"
        axis = Axis("mass_flow", "kg/s")
        units = {"density": "m"}  # noqa: RUF012

        def respond(self, flow, fluid):
            return 1e5 * flow

        def position(self, flow, signal, fluid):
            return 7 * flow

        def outputs(self, flow, signal, fluid):
            return dict.fromkeys(("volume_flow", "density", "mass_flow_uncertainty"), 3.0)

    stated = {"calibration": Stated(5e-4, relative=True)}
    result = meterlab.Meter(model=Namesakes(), uncertainty=stated).flow(
        frequency=100.0, density=800.0, uncertainty=True, terms=True
    )
    assert [result[name][0] for name in ("volume_flow", "mass_flow", "mass_flow_uncertainty")] == pytest.approx(
        [1e-3, 0.8, 8e-4]
    )
    assert (result["model_density"][0], result.unit("model_density"), result.unit("density")) == (3, "m", "kg/m^3")
    with pytest.raises(AssertionError, match="Rename the axis"):
        next(check for check in meterlab.testing.checks(Namesakes) if check.name == "whole_chain")()


@pytest.mark.parametrize("members", [{"inputs": ("time",)}, {"inputs": ("power",)}])
def test_a_reading_named_as_something_else_is_refused(members):
    with pytest.raises(InputError, match="has another meaning"):
        meterlab.load(plugins=[attrs.frozen(kw_only=True)(type("Clash", (Thermal,), members))])


def test_unlike_meters_share_runs_that_hold_each_signal(load, put, cli, read_csv):
    load("")
    flow = np.geomspace(1e-3, 0.1, 8)
    columns = {"mass_flow [kg/s]": flow, "density [kg/m3]": 2, "power [W]": 0.2 + 3 * np.sqrt(flow)}
    put("runs-simulated.csv", columns | {"frequency [Hz]": 1e4 * flow / 2 * 1.01})
    put(
        "study.toml",
        """runs = "runs-simulated.csv"
        candidates.wire = { model = "thermal" }
        candidates.rotor = { model = "calibration-curve", parameters = { k_factor = "10 pulses/L" } }
        candidates.absent = { model = "transit-time" }""",
    )
    done = cli("study study.toml -o out")
    assert "absent failed: the runs need rate_difference" in done.err
    summary = read_csv("out/summary.csv")
    assert dict(zip(summary["candidate"][:2], summary["rms [%]"], strict=False)) == pytest.approx(
        {"wire": 0, "rotor": 1}, abs=1e-6
    )


def test_linearity_leaves_out_an_offset(load, put):
    lab = load("""
        [meters.loop]
        model = "transmitter"
        parameters = { offset = "1 V", gain = "2000 V*s/m^3" }
        [meters.weighing]
        model = "calibration-curve"
        parameters = { k_factor = "100 pulses/kg" }
        [meters.sweeping]
        model = "calibration-curve"
        parameters = { k_factor = "60 pulses/L" }
        [meters.wire]
        model = "thermal"
        parameters = { still = "0.2 W", gain = 3 }""")
    candidates = "".join(f'candidates.{name}.meter = "{name}"\n' for name in ("loop", "sweeping", "weighing", "wire"))
    study = f'fluid = "corn-syrup"\nsweep.volume_flow = "10 to 40 L/min, 4"\n{candidates}'
    summary = lab.study(put("study.toml", study)).summary
    assert summary["linearity"] == pytest.approx(
        [0, 0, 0, 100 / 3], abs=1e-9
    )  # a root over flow halves from end to end
    assert (summary["k_factor"][1], summary["weighing.k_factor"][2]) == pytest.approx((6e4, 100))
    assert summary.unit("weighing.k_factor") == "pulses/kg"


@pytest.mark.parametrize(("celsius", "vapour"), [(20, 2339.3), (80, 47_414)])
def test_cavitation_begins_at_twice_the_drop_and_a_quarter_over_the_vapour_pressure(load, celsius, vapour):
    """Vapour pressures are IAPWS's. At half the rated flow the drop is a quarter of 70 kPa."""
    meter = load("""
        [meters.m]
        model = "calibration-curve"
        fluid = "water"
        parameters = { k_factor = "60 pulses/L" }
        rated = { pressure_drop = "70 kPa", volume_flow = "100 L/min" }""").meter("m")
    least, warm = 2 * 17.5e3 + 1.25 * vapour, celsius + 273.15
    result = meter.flow(frequency=50.0, temperature=warm, pressure=101_325 + least * np.array([0.998, 1.002]))
    assert list(result["flags"]) == ["cavitation", ""]
    assert result["volume_flow"] == pytest.approx([50 * LPM] * 2)
    assert any("not checked" in note for note in meter.flow(frequency=50.0, temperature=warm).notes)


@pytest.mark.parametrize("seed", range(4))
def test_monte_carlo_does_not_fail_on_its_own_noise(load, monkeypatch, seed):
    """Forty draws miss a quantile by a fifth of the interval, and a straight line must pass all the same."""
    for name, value in {"_SEED": seed, "_MODEL_DRAWS": 40, "_DRAWS": 400}.items():
        monkeypatch.setattr(f"meterlab.metering.budget.{name}", value)
    meter = load("""
        [meters.m]
        model = "transmitter"
        parameters = { offset = "1 V", gain = "2000 V*s/m^3" }
        uncertainty = { offset = "1 mV", gain = "0.1 %" }""").meter("m")
    check = meter.budget(voltage=2.0)[1]
    assert not check.failed
    assert check["high"][1] == pytest.approx(5e-4 * (1 + 2 * np.sqrt(2) * 1e-3), rel=2e-5)


def test_an_explanation_cites_the_fuel_standard_only_where_it_is_followed(cli):
    point = '--at "frequency=100 Hz" --at "temperature=20 degC" --at "pressure=5 bara" --explain'
    assert "ARP4990 Eq. 37" in cli(f"flow nameplate --fluid jet-a {point}").out
    gas = cli(f"flow nameplate --fluid air {point}").out
    assert "ARP4990" not in gas
    assert "frequency / K-factor" in gas
