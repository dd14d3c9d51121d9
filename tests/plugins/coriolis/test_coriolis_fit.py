from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meterlab import FluidState, InputError, Runs
from meterlab_coriolis.meter import CoriolisPressureDrop

CMF100 = CoriolisPressureDrop.example()
GEOMETRY = {name: getattr(CMF100, name) for name in ("tube_bore", "tube_length", "tubes", "bends", "bend_radius")}
UNKNOWN_LENGTH = {name: value for name, value in GEOMETRY.items() if name != "tube_length"}
PSI, POUND_A_MINUTE = 6894.757293168, 0.45359237 / 60
WATER = FluidState(density=997.9, kinematic_viscosity=1e-6)


def figure_6():
    path = Path(__file__).parents[3] / "docs" / "examples" / "cmf100-water-smoothed.csv"
    mass, drop = np.loadtxt(path, delimiter=",", skiprows=1).T
    return Runs(flow=mass * POUND_A_MINUTE / 997.9, signal=drop * PSI, fluid=WATER)


def across_the_limit(model):
    return model.loss_coefficient(model.laminar_limit * np.array([1 - 1e-13, 1]))


def two_branches(form, high, low):
    model = attrs.evolve(CMF100, manifold_form=form, manifold=high, low_manifold=low)
    below, above = across_the_limit(model)
    return attrs.evolve(model, low_manifold=(low[0] + above - below, *low[1:]))


TRUTHS = {
    "one curve": CMF100,
    "exponential": two_branches("exponential", CMF100.manifold, (0, 12, 1.2e-2, 4, 2e-3)),
    "rational": two_branches("rational", (0.5, 4, 4e-5, 3, 1e-3), (0, 60, 1e-3, 3, 1e-3)),
}


def simulated(truth, noise=0.01, seed=0):
    """Twenty flows from 20 to 400 lb/min, at each of 1, 20 and 200 cP."""
    density = np.repeat([998.0, 1250.0, 1350.0], 20)
    fluid = FluidState(density=density, dynamic_viscosity=np.repeat([1e-3, 20e-3, 200e-3], 20))
    flow = np.tile(np.linspace(20, 400, 20), 3) * POUND_A_MINUTE / density
    scatter = 1 + noise * np.random.default_rng(seed).standard_normal(60)
    return Runs(flow=flow, signal=truth.respond(flow, fluid) * scatter, fluid=fluid)


def errors(fit, runs, truth=None):
    expected = runs.signal if truth is None else truth.respond(runs.flow, runs.fluid)
    return np.abs(fit.model.respond(runs.flow, runs.fluid) / expected - 1)[fit.used]


def rises(model):
    """From Re = 1 to 1e8. The report's own step at 946 remains where no run lies near it, and there only."""
    reynolds = np.geomspace(1, 1e8, 5000)
    if model.low_manifold:
        reynolds = np.sort(np.append(reynolds, model.laminar_limit * np.array([1 - 1e-9, 1])))
    return (np.diff(model.loss_coefficient(reynolds) * reynolds**2) > 0).all()


@pytest.mark.parametrize("smoothing", [False, True])
@pytest.mark.parametrize("form", ["exponential", "rational"])
def test_figure_6_is_fitted_as_the_report_claims(form, smoothing):
    runs = figure_6()
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY | {"manifold_form": form, "smoothing": smoothing})
    forms = fit.findings[0]
    assert fit.used.tolist() == [False] * 6 + [True] * 13
    assert errors(fit, runs).max() < 0.005
    assert forms["r_squared"][0] > 0.9995
    assert [forms["lowest_reynolds"][0], forms["highest_reynolds"][0]] == pytest.approx([41086, 111520], rel=2e-4)
    assert (fit.model.manifold_form, fit.model.low_manifold) == (form, None)
    assert len(fit.notes) == 1
    assert "left out: 6" in fit.notes[0]
    assert rises(fit.model)


def test_the_findings_give_figure_6_and_its_quadratic():
    _, quadratic, sheet = CoriolisPressureDrop.fit(figure_6(), GEOMETRY).findings
    printed = {
        "tube_velocity": (np.array([8.2024, 14.0613, 22.2638]) * 0.3048, 2e-4),
        "reynolds": ([41086.2, 70433.5, 111519.8], 2e-4),
        "friction_factor": ([0.02189, 0.01953, 0.01786], 5e-4),
        "bend_coefficient": ([0.1112] * 3, 5e-4),
        "manifold_coefficient": ([1.0033, 0.7441, 0.6367], 0.01),  # the drops are rounded to 0.01 psi
    }
    for name, (values, tolerance) in printed.items():
        assert sheet[name][[6, 11, 18]] == pytest.approx(values, rel=tolerance), name
    assert sheet["fluid"].tolist() == ["1 cSt, left out"] * 6 + ["1 cSt"] * 13
    assert set(sheet.chart) <= set(sheet)
    mass = np.array([140, 240, 380]) * POUND_A_MINUTE
    assert (quadratic["b1"] * mass**2 + quadratic["b2"] * mass) / PSI == pytest.approx([1.19, 2.96, 6.75], abs=0.008)


def test_each_fluid_has_its_own_quadratic():
    mass, b1, b2 = np.tile(np.linspace(1, 3, 6), 2), np.repeat([5000, 4500], 6), np.repeat([2000, 9000], 6)
    fluid = FluidState(density=np.repeat([998.0, 1250.0], 6), kinematic_viscosity=np.repeat([1e-6, 1e-5], 6))
    runs = Runs(flow=mass / fluid.density, signal=b1 * mass**2 + b2 * mass, fluid=fluid)
    found = CoriolisPressureDrop.fit(runs, GEOMETRY).findings[1]
    assert [*found["b1"], *found["b2"]] == pytest.approx([5000, 4500, 2000, 9000])
    assert np.isnan(CoriolisPressureDrop.fit(runs[np.arange(7)], GEOMETRY).findings[1]["b1"][1])


@pytest.mark.parametrize("held", [{}, {"manifold_form": "exponential", "manifold": CMF100.manifold}])
def test_laminar_runs_give_the_length(held):
    runs = simulated(TRUTHS["exponential"], noise=0)
    fit = CoriolisPressureDrop.fit(runs, UNKNOWN_LENGTH | held)
    below, above = across_the_limit(fit.model)
    assert fit.model.tube_length == pytest.approx(38.17 * 0.0254, rel=2e-3)
    assert fit.fitted[-1] == "tube_length"
    assert errors(fit, runs).max() < 1e-4
    assert below == pytest.approx(above, rel=1e-10)


def test_runs_that_cannot_fix_the_length_are_refused():
    with pytest.raises(InputError, match="Add runs in a viscous fluid"):
        CoriolisPressureDrop.fit(figure_6(), UNKNOWN_LENGTH)
    with pytest.raises(InputError, match="cannot tell it from the manifold loss"):
        CoriolisPressureDrop.fit(simulated(TRUTHS["rational"], noise=0.002), UNKNOWN_LENGTH)


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_an_estimated_length_fits_the_runs_as_well(factor):
    fit = CoriolisPressureDrop.fit(figure_6(), GEOMETRY | {"tube_length": factor * CMF100.tube_length})
    assert errors(fit, figure_6()).max() < 0.005


def test_the_floor_is_a_parameter():
    assert CoriolisPressureDrop.fit(figure_6(), GEOMETRY | {"pressure_floor": 0.3 * PSI}).used.sum() == 17
    with pytest.raises(InputError, match=r"2 of 19 runs.*lower pressure_floor"):
        CoriolisPressureDrop.fit(figure_6(), GEOMETRY | {"pressure_floor": 6 * PSI})


def test_smoothing_removes_scatter_that_no_quadratic_holds():
    mass = np.linspace(140, 380, 13)
    curve = (4e-5 * mass**2 + 3e-3 * mass) * PSI
    runs = Runs(flow=mass * POUND_A_MINUTE / 997.9, signal=curve * (1 + 0.01 * (-1) ** np.arange(13)), fluid=WATER)
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY | {"smoothing": True})
    assert fit.model.respond(runs.flow, WATER) == pytest.approx(curve, rel=2e-3)
    assert fit.findings[0]["rms_drop_error"][0] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", TRUTHS)
def test_three_simulated_fluids_are_fitted_within_three_percent(name, seed):
    runs = simulated(TRUTHS[name], seed=seed)
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY)
    below, above = across_the_limit(fit.model)
    assert errors(fit, runs, TRUTHS[name]).max() < 0.03
    assert below == pytest.approx(above, rel=1e-10)
    assert rises(fit.model)
    assert any(note.startswith("No run lies between") for note in fit.notes)


@pytest.mark.parametrize("form", ["exponential", "rational"])
def test_exact_runs_pick_their_own_form(form):
    runs = simulated(TRUTHS[form], noise=0)
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY)
    assert fit.model.manifold_form == form
    assert errors(fit, runs).max() < 1e-4


@pytest.mark.parametrize("name", ["manifold", "low_manifold"])
def test_a_given_branch_is_held_and_the_other_meets_it(name):
    truth = TRUTHS["exponential"]
    runs = simulated(truth, noise=0)
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY | {"manifold_form": "exponential", name: getattr(truth, name)})
    assert getattr(fit.model, name) == getattr(truth, name)
    assert not any(label.startswith(name) for label in fit.fitted)
    assert errors(fit, runs).max() < 1e-4
    assert fit.model.steps(WATER) == ()


def test_covariance_of_a_constant_is_the_standard_error_of_a_weighted_mean():
    flow, truth = np.array([1.5e-3, 2e-3, 2.5e-3]), attrs.evolve(CMF100, manifold=(0.7, 0, 0, 0, 0))
    runs = Runs(flow=flow, signal=truth.respond(flow, WATER) * [1.01, 0.98, 1.01], fluid=WATER)
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY)
    weights = (CMF100.dynamic_pressure(flow, WATER) / runs.signal) ** 2
    assert fit.fitted == ("manifold[0]",)
    assert fit.covariance[0, 0] == pytest.approx(np.sum(errors(fit, runs) ** 2) / 2 / weights.sum(), rel=1e-6)


def test_covariance_spends_one_degree_of_freedom_on_each_term():
    """For any least-squares fit, the variances of the fitted values sum to the terms times the runs' variance."""
    runs = simulated(TRUTHS["exponential"], noise=0.003)
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY)

    def slope(label):
        name, index = label[:-3], int(label[-2])
        values = list(getattr(fit.model, name))
        step = values[index] * 1e-7
        values[index] += step
        moved = attrs.evolve(fit.model, **{name: tuple(values)}).respond(runs.flow, runs.fluid)
        return ((moved - fit.model.respond(runs.flow, runs.fluid)) / runs.signal / step)[fit.used]

    slopes = np.column_stack([slope(label) for label in fit.fitted])
    variance = np.sum(errors(fit, runs) ** 2) / (fit.used.sum() - fit.terms)
    assert np.trace(slopes @ fit.covariance @ slopes.T) == pytest.approx(fit.terms * variance, rel=0.01)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.integers(3, 12), st.sampled_from(["haaland", "colebrook"]))
def test_few_and_noisy_runs_still_give_a_rising_drop(seed, count, friction):
    runs = simulated(TRUTHS["rational"], noise=0.05, seed=seed)[np.random.default_rng(seed).permutation(60)[:count]]
    fit = CoriolisPressureDrop.fit(runs, GEOMETRY | {"pressure_floor": 0.0, "friction": friction})
    reynolds = fit.model.reynolds(runs.flow, runs.fluid)
    assert fit.terms < count
    assert rises(fit.model)
    assert fit.model.low_manifold or reynolds.min() > 1.01 * fit.model.laminar_limit


def test_a_given_branch_that_holds_every_run_leaves_nothing_to_fit():
    fit = CoriolisPressureDrop.fit(figure_6(), GEOMETRY | {"manifold": CMF100.manifold, "manifold_form": "exponential"})
    assert (fit.model.manifold, fit.fitted) == (CMF100.manifold, ())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"manifold": CMF100.manifold}, "Give manifold_form"),
        (
            {"low_manifold": CMF100.manifold, "manifold_form": "exponential", "tube_bore": 5.0, "bend_radius": 15.0},
            "cannot give manifold",
        ),
        ({"tube_length": 38.17}, "Check tube_bore, tube_length"),
    ],
)
def test_fits_that_cannot_be_made_say_why(change, message):
    with pytest.raises(InputError, match=message):
        CoriolisPressureDrop.fit(figure_6(), GEOMETRY | change)
