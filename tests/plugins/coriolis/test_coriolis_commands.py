import csv
import math
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meterlab
from meterlab import InputError, Limit, Meter, Table
from meterlab_coriolis.meter import CoriolisPressureDrop
from meterlab_coriolis.sizing import size
from meterlab_coriolis.viscometry import viscosity

PSI, POUND_A_MINUTE = 6894.757293168, 0.45359237 / 60
CMF100 = CoriolisPressureDrop.example()
PIPE = CoriolisPressureDrop(tube_bore=0.01, tube_length=1.0, tubes=1, manifold_form="rational", manifold=(0.0,) * 5)

REGISTRY = """
format = 1
[fluids.oil]
density = "1000 kg/m^3"
viscosity = "1 Pa*s"
[fluids.worksheet-water]
density = "997.9 kg/m^3"
viscosity = "1 cSt"
[meters.a-broken]
model = "coriolis-pressure-drop"
runs = "absent.csv"
parameters = { tube_bore = "1 mm", tube_length = "1 m", tubes = 1 }
""" + "".join(
    f"""
[meters.pipe-{bore}]
model = "coriolis-pressure-drop"
at = {{ density = "1 kg/m^3" }}
parameters = {{ tube_bore = "{bore} mm", tube_length = "1 m", tubes = 1, manifold_form = "rational", manifold = [0, 0, 0, 0, 0] }}
"""  # noqa: E501
    for bore in (100, 5, 20)
)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    path = tmp_path_factory.mktemp("coriolis") / "registry.toml"
    path.write_text(REGISTRY)
    return meterlab.load(path)


def sized(lab, fluid, conditions=(), **options):
    table = size(lab, lab.fluid(fluid), Table(dict(conditions)), **options)
    return {name: {column: table[column][row] for column in table} for row, name in enumerate(table["meter"])}, table


def test_size_ranks_the_smallest_that_will_do_first(lab):
    rows, table = sized(lab, "oil", min_volume_flow=1e-5, max_volume_flow=1e-4, max_drop=1e5, max_velocity=5.0)
    assert [(name, row["suits"]) for name, row in rows.items()] == [
        ("pipe-20", "yes"),
        ("pipe-100", "yes"),
        ("cmf100", "unknown"),
        ("a-broken", "unknown"),
        ("pipe-5", "no"),
    ]
    poiseuille = 128 / (math.pi * 0.02**4)  # drop over flow
    assert rows["pipe-20"]["limited_by"] == "drop"
    assert rows["pipe-20"]["greatest_volume_flow"] == pytest.approx(1e5 / poiseuille)
    assert rows["pipe-20"]["greatest_mass_flow"] == pytest.approx(1e8 / poiseuille)
    assert rows["pipe-20"]["min_flow_drop"] == pytest.approx(1e-5 * poiseuille)
    assert rows["pipe-20"]["max_flow_drop"] == pytest.approx(1e-4 * poiseuille)
    assert rows["pipe-100"]["limited_by"] == "velocity"
    assert rows["pipe-100"]["greatest_volume_flow"] == pytest.approx(5 * math.pi * 0.05**2)
    assert rows["a-broken"]["flags"] == "broken_meter"
    assert any(note.startswith("a-broken") and "absent.csv" in note for note in table.notes)


def test_size_gives_no_figure_outside_the_range_unless_asked(lab):
    duty = {"max_mass_flow": 0.1, "max_drop": 1e5}
    row = sized(lab, "oil", **duty)[0]["cmf100"]
    assert np.isnan([row["greatest_mass_flow"], row["max_flow_drop"]]).all()
    assert (row["suits"], row["flags"]) == ("unknown", "below_range")
    row = sized(lab, "oil", **duty, extrapolate=True)[0]["cmf100"]
    assert row["max_flow_drop"] > 128 * 38.17 * 0.0254 * 5e-5 / (math.pi * (0.647 * 0.0254) ** 4)  # the tubes alone
    assert (row["suits"], row["flags"]) == ("yes", "below_range")


@pytest.mark.parametrize(
    ("pounds", "psi", "suits", "limited_by", "greatest", "flags"),
    [
        (200, 2.96, "yes", "drop", 240, ""),  # Figure 6: 2.96 psi at 240 lb/min
        (250, 2.96, "no", "drop", 240, ""),
        (40, 2.96, "yes", "drop", 240, "below_range"),  # less flow than the range, so less drop
        (900, 2.96, "no", "drop", 240, "above_range"),
        (300, 50, "yes", "range", 384, ""),
        (500, 50, "unknown", "range", 384, "above_range"),
        (200, 0.5, "no", "", math.nan, "below_range"),
        (40, 0.5, "unknown", "", math.nan, "below_range"),
    ],
)
def test_size_says_only_what_the_range_supports(lab, pounds, psi, suits, limited_by, greatest, flags):
    row = sized(lab, "worksheet-water", max_mass_flow=pounds * POUND_A_MINUTE, max_drop=psi * PSI)[0]["cmf100"]
    assert (row["suits"], row["limited_by"], row["flags"]) == (suits, limited_by, flags)
    assert row["greatest_mass_flow"] / POUND_A_MINUTE == pytest.approx(greatest, rel=5e-3, nan_ok=True)


def test_size_stops_a_gas_where_it_is_compressible(lab):
    rows, _ = sized(lab, "air", {"temperature": 293.15, "pressure": 1e5}, max_volume_flow=1.0, max_drop=1e6)
    assert (rows["pipe-100"]["suits"], rows["pipe-100"]["limited_by"]) == ("unknown", "compressibility")
    assert rows["pipe-100"]["greatest_volume_flow"] == pytest.approx(0.3 * 343.2 * math.pi * 0.05**2, rel=2e-3)
    assert rows["pipe-100"]["flags"] == "high_mach"
    at_limit = lab.meter("pipe-5", fluid="air").predict(
        volume_flow=rows["pipe-5"]["greatest_volume_flow"], temperature=293.15, pressure=1e5, density=1.1888
    )
    assert at_limit["pressure_drop"] == pytest.approx(1e4, rel=2e-3)


@pytest.mark.parametrize(
    ("conditions", "options", "message"),
    [
        ({"temperature": 293}, {"max_drop": 1e5}, "--max-mass-flow or --max-volume-flow"),
        ({"temperature": 293}, {"max_mass_flow": 1}, "--max-drop, --max-velocity"),
        ({"temperature": 293}, {"max_mass_flow": 1, "max_volume_flow": 1, "max_drop": 1}, "Give one"),
        ({"temperature": 293}, {"max_mass_flow": 1, "min_mass_flow": 2, "max_drop": 1}, "least flow is above"),
        ({"temperature": 293}, {"max_mass_flow": 1, "max_drop": -1}, "--max-drop must be above zero"),
        ({"temperature": [293, 300]}, {"max_mass_flow": 1, "max_drop": 1}, "2 rows"),
        ({"temperature": 200}, {"max_mass_flow": 1, "max_drop": 1}, "temperature_out_of_range"),
        ({}, {"max_mass_flow": 1, "max_drop": 1}, "temperature is needed"),
    ],
)
def test_size_refuses_a_bad_duty(lab, conditions, options, message):
    with pytest.raises(InputError, match=message):
        sized(lab, "water", conditions, **options)


def inferred(model, drop, mass_flow, density=1000.0, **meter):
    table = Table({"pressure_drop": drop, "mass_flow": mass_flow, "density": density})
    return viscosity(Meter(model=model, **meter), table)


def test_viscosity_in_laminar_flow_is_poiseuilles():
    result = inferred(PIPE, 128 * 0.2 * 1e-5 / (math.pi * 0.01**4), 0.01)
    assert result["dynamic_viscosity"] == pytest.approx(0.2, rel=1e-10)
    assert result["kinematic_viscosity"] == pytest.approx(2e-4, rel=1e-10)
    assert result["sensitivity"] == pytest.approx(1, rel=1e-6)
    assert result["flags"].tolist() == [""]


@given(st.floats(-4, 1), st.floats(-1, 1))
def test_viscosity_comes_back_from_its_drop(log_viscosity, log_flow):
    point = {"mass_flow": 10.0**log_flow, "density": 1200.0}
    drop = Meter(model=CMF100).predict(**point, dynamic_viscosity=10.0**log_viscosity)["pressure_drop"]
    assert inferred(CMF100, drop, **point)["dynamic_viscosity"] == pytest.approx(10.0**log_viscosity, rel=1e-7)


def test_viscosity_of_figure_6_is_waters_and_the_range_holds(lab):
    table = Table(
        {
            "pressure_drop": np.array([1.48, 6.75, 4.0]) * PSI,
            "mass_flow": np.array([160, 380, 160]) * POUND_A_MINUTE,
            "density": 997.9,
        }
    )
    result = viscosity(lab.meter("cmf100"), table)
    assert result["kinematic_viscosity"] == pytest.approx([1e-6, 1e-6, np.nan], rel=0.01, nan_ok=True)
    assert result["flags"].tolist() == ["", "insensitive", "below_range"]
    beyond = viscosity(lab.meter("cmf100", extrapolate=True), table)
    assert beyond["kinematic_viscosity"][2] > 1e-5
    assert beyond["flags"][2] == "below_range"


def test_viscosity_says_why_a_row_is_blank():
    drop, mass_flow = [np.nan, -1, 1e4, 1e4, 1e4, 1e4, 1.0, 0], [1, 1, np.nan, -1, 0, 1, 1, 1]
    result = inferred(CMF100, drop, mass_flow, [1e3] * 5 + [0, 1e3, 1e3])
    assert np.isnan(result["dynamic_viscosity"]).all()
    assert result["flags"].tolist() == [
        "unreadable_pressure_drop",
        "negative_pressure_drop",
        "unreadable_mass_flow",
        "negative_mass_flow",
        "stopped",
        "impossible_density",
        "no_solution",
        "no_solution",
    ]


def test_two_viscosities_give_no_value_unless_the_range_decides():
    # The loss steps up by 2 at Re = 946, so 8 velocity heads are lost at Re = 6400 / 8 and again at about 1300.
    stepped = attrs.evolve(PIPE, manifold=(2.0, 0, 0, 0, 0), low_manifold=(0.0,) * 5)
    point = (8 * 500, 1000 * math.pi * 0.005**2)  # 1 m/s
    result = inferred(stepped, *point)
    assert np.isnan(result["dynamic_viscosity"]).all()
    assert result["flags"].tolist() == ["two_viscosities"]
    result = inferred(stepped, *point, range=(Limit("reynolds", 10, 900),))
    assert result["reynolds"] == pytest.approx(800)
    assert result["flags"].tolist() == ["other_viscosity"]


def test_viscosity_says_when_it_takes_the_fluids_density(lab):
    table = Table({"pressure_drop": 1.48 * PSI, "mass_flow": 160 * POUND_A_MINUTE, "temperature": 293.15})
    result = viscosity(lab.meter("cmf100"), table)
    assert result["dynamic_viscosity"] == pytest.approx(1e-3, rel=0.01)
    assert any("that of water" in note for note in result.notes)


def test_viscosity_of_no_rows():
    assert inferred(CMF100, [], [], []).rows == 0


def test_viscosity_needs_a_coriolis_meter(lab):
    with pytest.raises(InputError, match="coriolis-pressure-drop"):
        viscosity(lab.meter("nameplate"), Table({}))


def test_a_fit_in_water_gives_syrup_only_by_extrapolation(tmp_path):
    runs = Path(__file__).parents[3] / "docs" / "examples" / "cmf100-water-smoothed.csv"
    (tmp_path / "registry.toml").write_text(f"""
        format = 1
        [meters.fitted]
        model = "coriolis-pressure-drop"
        fluid = "water"
        runs = {{ file = '{runs}', fluid = "water", at = {{ temperature = "20 degC" }} }}
        parameters = {{ tube_bore = "0.647 in", tube_length = "38.17 in", tubes = 2, bends = 3, bend_radius = "2 in" }}
    """)
    meter = meterlab.load(tmp_path / "registry.toml").meter("fitted")
    pounds, psi = np.loadtxt(runs, delimiter=",", skiprows=1).T
    water = meter.predict(mass_flow=pounds * POUND_A_MINUTE, temperature=293.15)
    assert water["pressure_drop"] == pytest.approx(np.where(psi > 1, psi * PSI, np.nan), rel=0.01, nan_ok=True)
    syrup = {"mass_flow": 2.0, "density": 1235.9, "dynamic_viscosity": 13.3e-3}
    assert np.isnan(meter.predict(**syrup)["pressure_drop"]).all()
    beyond = attrs.evolve(meter, extrapolate=True).predict(**syrup)
    assert beyond["pressure_drop"][0] > 0
    assert beyond["flags"].tolist() == ["below_range"]


def test_size_takes_and_gives_units_on_the_command_line(tmp_path):
    duty = ["--at", "temperature=68 degF", "--max-mass-flow", "200 lb/min", "--max-drop", "2.96 psi"]
    command = [sys.executable, "-c", "from meterlab.cli import main; main()", "size", "water", *duty]
    done = subprocess.run([*command, "--units", "us", "-o", "-"], cwd=tmp_path, capture_output=True, check=True)
    (row,) = csv.DictReader(done.stdout.decode().splitlines())
    assert (row["meter"], row["suits"]) == ("cmf100", "yes")
    assert float(row["greatest_mass_flow [lb/h]"]) == pytest.approx(240 * 60, rel=5e-3)  # Figure 6


def test_a_duty_below_every_range_has_no_columns_to_swap(cli, put):
    pipe = REGISTRY[REGISTRY.index("[meters.pipe-20]") :]
    put("registry.toml", f"{pipe}range = {{ reynolds = [1e4, 1e5] }}")
    said = cli('size water --at "temperature=20 degC" --max-mass-flow "100 kg/h" --max-drop "0.5 bar"').err
    assert "2 of 2 rows flagged below_range" in said
    assert "swapped" not in said
