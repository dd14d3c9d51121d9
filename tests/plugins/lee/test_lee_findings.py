import attrs
import numpy as np
import pytest

from meterlab import FluidState, InputError, Runs
from meterlab_lee import ExtendedLee, ExtendedLeeDual
from meterlab_lee.geometry import Geometry

SIZE = {"bore": 0.025, "blades": 1}
ROTOR = {"tip_radius": 0.012, "hub_radius": 0.005, "blade_thickness": 0.0}  # A = 373.85 mm², r̄² = 84.5 mm²
BEARINGS = {"inner_race_radius": 1e-3, "outer_race_radius": 2e-3, "bearing_length": 6e-3, "ball_mass": 1e-4}


@pytest.fixture(scope="module")
def result(nist, simulate):
    return ExtendedLee.fit(simulate(nist), SIZE | {"geometry": ROTOR | BEARINGS})


def foreign(seed, viscosities, *, hump=0.0, bearings=1.0):
    """Simulated runs of a meter of another shape, whose K only rises with flow unless it has a hump."""
    flow, viscosity = (each.ravel() for each in np.meshgrid(np.geomspace(2, 150, 20) / 6e4, viscosities))
    reynolds = 4 * flow / (np.pi * 0.025 * viscosity)
    shape = 1 - 0.2 / (1 + (reynolds / 300) ** 1.3) + hump * np.exp(-(np.log(reynolds / 6000) ** 2))
    shape -= bearings * 0.01 * (flow.min() / flow) ** 1.8
    signal = 6e4 * flow * shape * np.random.default_rng(seed).normal(1, 3e-4, flow.size)
    return Runs(flow=flow, signal=signal, fluid=FluidState(kinematic_viscosity=viscosity, density=800.0))


def test_peaks_and_the_start_of_fanning_are_the_papers(result):
    peaks, fanning = result.findings[:2]
    assert peaks["kinematic_viscosity"] == pytest.approx([1.2e-6, 2.5e-6, 5e-6, 14e-6, 50e-6])
    assert peaks["reynolds"] == pytest.approx([6200, 4450, 4450, 4450, 4450], rel=0.03)
    assert peaks["peak"].tolist() == ["within its runs"] * 4 + ["beyond its runs"]
    assert fanning["reynolds"] == pytest.approx(7700, rel=0.1)


def test_fanning_is_the_difference_in_static_loss(result):
    """By Table 1, the static loss is C'B0 / (ρ Q²), and K is about 385,000 rad/m³ from Re = 2000 up."""
    table = result.findings[2]
    rows = (table["reynolds"] > 2000) & (table["reynolds"] < 30_000)
    flow = table["reynolds"][rows] * np.pi * 0.025 * 1.2e-6 / 4
    assert table["fanning"][rows] == pytest.approx(100 * 0.0152 / (1003 * flow**2) / 385_000, rel=0.05)
    assert table["thinnest_viscosity"][[0, -1]] == pytest.approx([14e-6, 1.2e-6])
    assert table["fanning"].max() < 50  # no curve is followed down to its stall
    assert set(table.chart) <= set(table)


@pytest.mark.parametrize("viscosities", [[1.2e-6], [1.2e-6, 4e-6]])
def test_a_peak_is_reported_only_in_a_meter_that_has_one(viscosities):
    for seed in range(4):
        assert np.isnan(ExtendedLee.fit(foreign(seed, viscosities), SIZE).findings[0]["reynolds"]).all()
    humped = ExtendedLee.fit(foreign(0, viscosities, hump=0.012), SIZE)
    assert humped.findings[0]["reynolds"] == pytest.approx(7000, rel=0.35)


def test_no_fanning_is_found_without_bearing_drag():
    result = ExtendedLee.fit(foreign(0, [1.2e-6, 4e-6, 15e-6], bearings=0.0), SIZE)
    assert not any("begins" in table.title for table in result.findings)


def test_the_blade_angle_of_a_fitted_ideal_factor(result):
    """tan β = 397,610 rad/m³ × 9.1924 mm × 373.85 mm² = 1.3664, and the lead is 2π / (Ki A)."""
    table = result.findings[3]
    assert "ideal_factor" in result.fitted
    assert abs(table["blade_angle"] - 53.802) < 1.5 * table["blade_angle_uncertainty"] < 0.05
    assert table["lead"] == pytest.approx(0.042269, rel=1e-3)


def test_the_bearing_drags_of_appendix_a(result):
    """A3: 4π × 4/3 mm² × 6 mm. A7: 2 mm × π r̄⁴ ρ + 0.1 g × 4 mm² / 4π, with ρ near 1028 kg/m³. Each is over r̄²."""
    table = result.findings[4]
    assert table["viscous_drag_from_geometry"] == pytest.approx(1.18972e-3, rel=1e-5)
    assert table["viscous_drag_ratio"] == pytest.approx(0.725 / 1.18972e-3, rel=0.03)
    assert table["thrust_drag_from_geometry"] == pytest.approx(5.458e-4 + 3.8e-7, rel=2e-3)


def test_two_rotors_share_a_note_and_keep_their_own_checks(dual, simulate):
    runs = simulate(dual, liquids=[(1.2, 1003.0)], flows=30)
    result = ExtendedLeeDual.fit(runs, {"upstream": SIZE | {"geometry": ROTOR}, "downstream": SIZE})
    assert sum("one viscosity" in note for note in result.notes) == 1
    assert result.findings[-1].title.endswith("implies (upstream rotor)")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"bearing_length": None}, "Give all three"), ({"inner_race_radius": 3e-3}, "must lie between")],
)
def test_impossible_bearings_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Geometry(**ROTOR | BEARINGS | change)


def test_dimensions_without_a_lead_do_not_give_the_ideal_factor(nist):
    with pytest.raises(InputError, match="ideal_factor is missing"):
        attrs.evolve(nist, ideal_factor=None, geometry=Geometry(**ROTOR))
