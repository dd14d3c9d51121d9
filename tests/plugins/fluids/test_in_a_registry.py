import numpy as np
import pytest

import meterlab
from meterlab_fluids.blend import blend


def fluid_of(folder, entry):
    path = folder / "registry.toml"
    path.write_text(f"[fluids.mine]\n{entry}", encoding="utf-8")
    return meterlab.load(path).fluid("mine")


def test_plain_quantities_are_constants():
    syrup = meterlab.load().fluid("corn-syrup").properties()
    assert syrup["density"] == pytest.approx([1235.9])
    assert syrup["kinematic_viscosity"] == pytest.approx([13.3e-3 / 1235.9])


def test_boiling_water_is_blank_unless_extrapolated():
    water, rows = (
        meterlab.load().fluid("water"),
        {"temperature": [273.15, 373.15, 363.15], "pressure": [1e5, 101_325, 5e4]},
    )
    found = water.properties(**rows)
    assert found["flags"].tolist() == ["", "", "boiling"]
    assert found["density"] == pytest.approx([999.84, 958.35, np.nan], abs=0.01, nan_ok=True)
    assert water.properties(extrapolate=True, **rows)["density"][2] == pytest.approx(965.3, abs=0.05)


def test_a_ragged_file_keeps_a_range_for_each_property(tmp_path):
    (tmp_path / "oil.csv").write_text(
        "temperature [degC],density [g/cm^3],kinematic_viscosity [cSt]\n15,0.872,\n40,0.856,46\n100,,6.8\n"
    )
    table = '{ correlation = "table", file = "oil.csv" }'
    temperature = np.array([15, 40, 100]) + 273.15
    both = fluid_of(tmp_path, f"density = {table}\nviscosity = {table}").properties(temperature=temperature)
    assert both["density"] == pytest.approx([872, 856, np.nan], nan_ok=True)
    assert both["kinematic_viscosity"] == pytest.approx([np.nan, 46e-6, 6.8e-6], nan_ok=True)
    assert both["flags"].tolist() == ["temperature_out_of_range", "", "temperature_out_of_range"]
    one = fluid_of(tmp_path, f'density = "850 kg/m^3"\nviscosity = {table}').properties(temperature=temperature)
    assert one["flags"].tolist() == ["temperature_out_of_range", "", ""]


def test_a_measured_file_is_read_unedited(tmp_path, shared_data):
    table = f"{{ correlation = 'table', file = '{shared_data / 'jet-a-posf10325.csv'}' }}"
    found = fluid_of(tmp_path, f"density = {table}\nviscosity = {table}").properties(temperature=[293.15, 373.15])
    assert found["density"] == pytest.approx([801.7, np.nan], nan_ok=True)
    assert found["kinematic_viscosity"][1] == pytest.approx(0.68e-6)


def test_a_blend_matches_the_fuel_of_arp4990s_sample():
    result = blend(
        match=meterlab.load().fluid("jet-a"),
        working_temperature=(135 + 459.67) / 1.8,
        working_pressure=450 * 6894.757,
        temperature=294.15,
    )
    assert result["kinematic_viscosity"] == pytest.approx([1.190494e-6], rel=1e-5)
