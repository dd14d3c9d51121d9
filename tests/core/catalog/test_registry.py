import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meterlab
from meterlab import InputError

from strangers import Orifice

BUILT_IN = (Path(__file__).parents[3] / "registry.toml").read_text(encoding="utf-8")
LEE = '[meters.m]\nmodel = "extended-lee"\n'
PLATE = '[meters.m]\nmodel = "calibration-curve"\nparameters = { k_factor = "1 pulses/L" }\n'
TABLE = '[meters.m]\nmodel = "calibration-curve"\n[meters.m.parameters]\nrepresentation = "k-frequency"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\nwho = 1", "registry.toml: format 2 is newer"),
        ('format = "1"', "not a format number"),
        ("[meter.m]", 'registry.toml: meter: unknown key. Did you mean "meters"?'),
        ('[meters.m]\nmodle = "x"', 'meters.m.modle: unknown key. Did you mean "model"?'),
        ("[meters.m]", "meters.m.model: this key is required"),
        ("meters = 3", "meters: 3 is not a table"),
        ("[meters.m\n", "not valid TOML"),
        (
            '[meters.m]\nmodel = "extended-le"',
            'meters.m.model: no model is named "extended-le". Did you mean "extended-lee"?',
        ),
        (PLATE + 'extrapolate = "false"', 'meters.m.extrapolate: "false" is not true or false'),
        (PLATE + 'fluid = "jeta"', 'meters.m.fluid: no fluid named "jeta"'),
        (PLATE + 'runs = "a.csv"\ncalibration = "a.json"', "both `runs` and `calibration`"),
        (PLATE + 'runs = { fil = "a.csv" }', "meters.m.runs.fil: unknown key"),
        (PLATE + "at = { temperature = 20 }", "meters.m.at.temperature: 20 has no unit"),
        (PLATE + 'columns = { frequncy = "F" }', "meters.m.columns.frequncy"),
        (PLATE + 'uncertainty = { temprature = "1 K" }', 'Did you mean "temperature"?'),
        (PLATE + "uncertainty = { frequency = 0.1 }", "meters.m.uncertainty.frequency: 0.1 has no unit"),
        (PLATE + 'range = { volume_flow = ["9 L/min", "1 L/min"] }', "the lowest value and then the highest"),
        (PLATE + 'body = { expansion = "1e-5 1/K" }', "meters.m.body: the temperature correction needs"),
        (
            LEE + "parameters = { bore = 25 }",
            'meters.m.parameters.bore: 25 has no unit. Write it as "25 mm", "25 in" or "25 m", whichever you mean.',
        ),
        (LEE + 'parameters = { bore = "25 kg" }', "meters.m.parameters.bore"),
        (LEE + 'parameters = { bore = "-25 mm" }', "must be above zero"),
        (LEE + 'parameters = { boar = "25 mm" }', 'unknown parameter. Did you mean "bore"?'),
        (LEE + "parameters = { blades = 2.9 }", "meters.m.parameters.blades: 2.9 is not a whole number"),
        (LEE + "parameters = { blades = true }", "true is not a whole number"),
        (LEE + "parameters = { blades = 1 }", "bore must be given"),
        (LEE + 'parameters = { bore = "25 mm", blades = 1 }', "give the meter `runs`"),
        ('[meters.m]\nmodel = "orifice"\nparameters = { throat = "9 mm" }', "there is no value for discharge"),
        (TABLE + 'curve = "splin"', 'Did you mean "spline"?'),
        (TABLE + "x = [1, 2]", "meters.m.parameters.x[0]: 1 has no unit"),
        (TABLE + "x = { values = [1, 2] }", "the values have no unit"),
        (TABLE + 'x = { values = [1, "2"], unit = "Hz" }', "meters.m.parameters.x.values[1]"),
        (TABLE + "break_away_threshold = 0.1", "has no unit"),
        ("[plugins.curves]\nenabled = false\n" + PLATE, 'the plugin "curves" is disabled'),
        ('[plugins.acme]\nprovides = ["v"]\ninstall = "acme-meters"\n[meters.m]\nmodel = "v"', "Install acme-meters."),
        (PLATE + 'fluid = "f"\n[fluids.f]\ndensity = 800', "fluids.f.density: 800 has no unit"),
        (PLATE + 'fluid = "f"\n[fluids.f]\ndensity = { correlation = "astm-d341" }', "gives no density"),
        (
            PLATE + 'fluid = "f"\n[fluids.f]\ndensity = "1 kg/L"\nheating_value = "43 MJ/kg"',
            "reference_heating_value must",
        ),
    ],
)
def test_mistakes_name_the_key_and_the_mend(put, text, message):
    put("registry.toml", text)
    with pytest.raises(InputError, match=re.escape(message)):
        meterlab.load(plugins=[Orifice]).meter("m")


def test_the_users_file_lies_over_the_built_in_one(put, folder):
    (folder / "registry.toml").write_text(
        '[fluids.water]\ndensity = "1 kg/L"\nviscosity = "2 cP"\n', encoding="utf-8-sig"
    )
    lab = meterlab.load()
    assert lab.fluid("water").properties()["kinematic_viscosity"] == pytest.approx(2e-6)
    assert "jet-a" in lab.fluid_names
    assert meterlab.load(put("other.toml", "")).fluid("water").density.name == "water"


def test_a_column_beats_at_and_gauge_stands_on_the_atmosphere(put):
    put("registry.toml", PLATE + 'fluid = "air"\nat = { temperature = "20 degC", pressure = "1 barg" }')
    meter = meterlab.load().meter("m")
    assert meter.state().pressure == pytest.approx(201_325)
    assert meter.state(atmosphere=[9e4, 8e4]).pressure == pytest.approx([1.9e5, 1.8e5])
    assert meter.state(pressure=5e5, temperature=300).pressure == 5e5


def test_a_stated_range_and_a_measured_table_relative_to_the_file(put):
    put("lab/oil.csv", "Temp [degC],Density [kg/m^3]\n10,900\n30,880\n")
    fluid = '[fluids.oil]\ndensity = { correlation = "table", file = "oil.csv" }'
    path = put("lab/r.toml", PLATE + 'fluid = "oil"\nrange = { frequency = ["1 Hz", "10 Hz"] }\n' + fluid)
    result = meterlab.load(path).meter("m").flow(frequency=[5, 11], temperature=293.15)
    assert result["mass_flow"] == pytest.approx([5e-3 * 890, np.nan], nan_ok=True, rel=1e-4)
    assert result["flags"].tolist() == ["", "frequency_out_of_range"]


JUNK = [
    '""',
    "0",
    "-1",
    "1e400",
    "nan",
    "true",
    "[]",
    "{}",
    '"x"',
    '"5 mm"',
    "[[1]]",
    '["a"]',
    "{ a = 1 }",
    "1979-05-27",
    '"1e308 m"',
    "9" * 30,
]
VALUES = [match.span(1) for match in re.finditer(r'(?<!description) = ("[^"]*"|[-\d.e]+|\[[^\]]*\]|true)', BUILT_IN)]


@settings(max_examples=150)
@given(st.sampled_from(VALUES), st.sampled_from([*JUNK, None]))
def test_a_damaged_registry_never_ends_in_a_traceback(cli, put, span, junk):
    start, end = span
    put("registry.toml", BUILT_IN[:start] + (BUILT_IN[end + 7 :] if junk is None else junk + BUILT_IN[end:]))
    kind, name = re.findall(r"^\[(\w+)\.([\w-]+)", "[meters.nameplate\n" + BUILT_IN[:start], re.MULTILINE)[-1]
    command = f'predict {name} --fluid water --at "volume_flow=99 L/min"' if kind == "meters" else f"fluid {name}"
    outcome = cli(f'{command} --at "temperature=20 degC"')
    assert outcome.code in (0, 2)
    assert outcome.err.startswith("error: ") == (outcome.code == 2)
    assert "raised" not in outcome.err
