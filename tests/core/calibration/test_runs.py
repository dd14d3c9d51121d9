"""The ways in which runs are written."""

import re

import numpy as np
import pytest

import meterlab
from meterlab import InputError

LPM = 1 / 6e4
CURVE = '[meters.m]\nmodel = "calibration-curve"\n'
PULSES, SECONDS = np.array([4400, 4440, 4500, 4520, 4530]), np.array([200, 120, 75, 50, 30])
FLOW = np.array([10.0, 20, 40, 80, 160])


@pytest.fixture
def fit(put):
    def fitted(runs, entry="", **options):
        return meterlab.load(put("registry.toml", CURVE + entry)).fit("m", put("runs.csv", runs), **options)

    return fitted


@pytest.mark.parametrize(
    ("columns", "litres"),
    [
        ({"Volume (L)": 10, "Duration (s)": SECONDS}, 10),
        ({"Volume [gal]": 2, "Time [min]": SECONDS / 60}, 7.570823568),
        ({"Mass [kg]": 8, "density [kg/m3]": 800, "Time (s)": SECONDS}, 10),
    ],
)
def test_a_caught_quantity_with_a_time_and_a_count(fit, columns, litres):
    found = fit({**columns, "Pulses": PULSES})
    assert found.model.x == pytest.approx(PULSES / SECONDS)
    assert found.model.y == pytest.approx(1000 * PULSES / litres)
    assert not any("row " in note or "clock" in note for note in found.notes)


@pytest.mark.parametrize(
    "time", [[0, 70, 130, 400, 500], [60, 120, 180, 240, 300], [f"10:0{i}:00" for i in (5, 1, 2, 3, 4)]]
)
def test_a_clock_is_no_duration(fit, time):
    with pytest.raises(InputError, match="the runs need duration"):
        fit({"Volume [L]": 10, "Time [s]": time, "Pulses": PULSES})


def test_a_weighed_catch_with_no_density_gives_pulses_per_mass_and_says_so(fit):
    runs = {"Mass [kg]": 10, "Duration [s]": SECONDS, "Pulses": PULSES}
    found = fit(runs)
    assert (found.model.measures, found.model.y) == ("mass_flow", pytest.approx(PULSES / 10))
    assert any("calibrated in mass" in note for note in found.notes)
    with pytest.raises(InputError, match="the runs need temperature"):
        fit(runs, 'fluid = "water"')
    with pytest.raises(InputError, match="the runs need density"):  # this K says that the meter senses volume
        fit({"Mass flow [kg/min]": FLOW, "frequency [Hz]": FLOW, "k_factor [pulses/L]": 60})
    assert fit({**runs, "density [kg/m3]": 800}, 'parameters.basis = "mass"').model.y == pytest.approx(PULSES / 10)


@pytest.mark.parametrize(
    ("factor", "said"),
    [
        (60.02, None),
        (227.1, "k_factor is 3.785 times"),
        ([60, 60, 66, 60, 60], "in data row 3"),
        ([60, "", 60, 60, 60], None),
    ],
)
def test_a_k_factor_that_contradicts_flow_and_frequency_is_named(fit, factor, said):
    found = fit({"flow [L/min]": FLOW, "frequency [Hz]": FLOW, "k_factor [pulses/L]": factor})
    assert found.model.y == pytest.approx([6e4] * 5)
    assert [said in note for note in found.notes if "k_factor" in note] == [True] * bool(said)


@pytest.mark.parametrize("context", ['fluid = "jet-a"\nat.temperature = "20 degC"', 'at.viscosity = "5 cSt"', ""])
def test_a_certificates_own_hz_per_cst_gives_its_viscosity(fit, context):
    found = fit({"Freq [Hz]": FLOW, "K-Factor [pulses/L]": 60, "Freq/Visc [Hz/cSt]": FLOW / 1.15}, context)
    assert found.model.x == pytest.approx(FLOW / 1.15e-6)


def test_runs_in_normal_cubic_metres(fit):
    """Air is all but ideal, so at two atmospheres and 0 °C each normal volume takes up half of one."""
    base = '{ temperature = "0 degC", pressure = "1 atm" }'
    air = f'fluid = "gas"\n[fluids.gas]\ndensity.correlation = "air"\nbase = {base}'
    runs = {"Flow [Nm3/h]": 0.12 * FLOW, "frequency [Hz]": FLOW, "T [degC]": 0, "pressure [bara]": 2.0265}
    assert fit(runs, air).model.y == pytest.approx([6e4] * 5, rel=1e-3)
    with pytest.raises(InputError, match="base = "):
        fit(runs, 'fluid = "air"')


def test_rows_are_left_out_by_number(fit, put):
    runs = {"flow [L/min]": FLOW, "frequency [Hz]": FLOW * [1, 1, 9, 1, 1]}
    found = fit(runs, leave_out=[3])
    assert found.model.y == pytest.approx([6e4] * 4)
    assert "runs.csv: left out data row 3, as asked." in found.notes
    with pytest.raises(InputError, match="counted from 1 to 5"):
        fit(runs, leave_out=[0])
    entry = 'fluid = "water"\nat.temperature = "20 degC"\nruns = { file = "runs.csv", leave_out = [3] }'
    lab = meterlab.load(put("registry.toml", CURVE + entry))
    assert lab.meter("m").model.axis.name == "roshko"  # the meter's fluid is still lent
    assert [lab.fit("m", *file, leave_out=[5]).residuals.runs for file in ([], ["runs.csv"])] == [3, 3]


DIAL = {"Flow [L/min]": [20, 20, 50, 50, 100, 100]}
TIMES = np.array([303, 297, 121, 119.5, 60.6, 59.7])
COUNTED = {"Time [s]": TIMES, "Pulses": 23000}


@pytest.mark.parametrize(
    "columns",
    [
        {**DIAL, "Volume [L]": 100, **COUNTED},
        {**DIAL, "Volume [L]": 100, "Duration [s]": TIMES, "Frequency [Hz]": 23000 / TIMES},
        {
            **DIAL,
            "Mass [kg]": 80,
            "Density [kg/m3]": 800,
            "Time [s]": TIMES,
            "Pulses": 23000,
        },
    ],
)
def test_a_flow_that_is_only_the_dials_setting_gives_way_to_the_caught_amount(fit, columns):
    found = fit(columns)
    assert np.array(found.model.y) == pytest.approx(230e3)
    assert any("nominal setting" in note for note in found.notes)


def test_a_corrected_flow_is_kept_beside_the_provers_plain_volume(fit):
    flow = 1.001 * 6000 / TIMES
    found = fit({"Flow [L/min]": flow, "Volume [L]": [100, "", 100, "n/a", 100, 100], **COUNTED})
    assert (found.residuals.runs, np.array(found.model.y)) == (6, pytest.approx(230e3 / 1.001))
    assert not any("volume" in note for note in found.notes)


@pytest.mark.parametrize("other", [{"Volume": 100}, {"Volume [L]": '"1,000"'}, {"Volume [L]": "big"}])
def test_an_amount_that_cannot_be_read_does_no_harm_beside_a_flow(fit, other):
    found = fit({"Flow [L/min]": 6000 / TIMES, **other, **COUNTED})
    assert np.array(found.model.y) == pytest.approx(230e3)


def test_an_amount_in_another_unit_than_its_header_says_gets_a_note(fit):
    found = fit({"Flow [L/min]": 6000 / TIMES, "Volume [gal]": 100, **COUNTED})
    assert np.array(found.model.y) == pytest.approx(230e3)
    assert any("volume over duration is 3.785 times volume_flow" in note for note in found.notes)


def test_a_totaliser_needs_no_stopwatch(put, cli):
    put("runs.csv", {"Flow [L/min]": [10, 50], "Volume [L]": 500, "Indicated volume [L]": [502.5, 499]})
    table = cli("verify readout runs.csv -o -").table
    assert (table["volume_flow [L/min]"], table["error [%]"]) == (pytest.approx([10, 50]), pytest.approx([0.5, -0.2]))


def twice_over(step, seed=0):
    """Five set points of two repeats, run twice. The second time, the meter reads so much higher."""
    flow = np.tile(np.repeat(FLOW, 2), 2)
    noise = np.random.default_rng(seed).normal(1, 4e-4, flow.size)
    return {"Flow [L/min]": flow, "Frequency [Hz]": 4 * flow * noise * np.repeat([1, 1 + step], 10)}


@pytest.mark.parametrize(
    "command", ["fit runs.csv -o m.json", "study runs.csv -o out", 'verify "240 pulses/L" runs.csv']
)
def test_runs_from_before_and_after_an_adjustment_are_not_averaged_in_silence(put, cli, command):
    put("runs.csv", twice_over(0.01))
    step = re.search(r"from data row 11 on, the runs are (\S+) % from the earlier ones", cli(command).err)
    assert float(step[1]) == pytest.approx(1, abs=0.05)
    assert "earlier ones" not in cli(f"{command} --leave-out 1-10").err


@pytest.mark.parametrize("seed", range(5))
def test_neither_scatter_nor_one_mistyped_run_passes_for_an_adjustment(fit, seed):
    runs = twice_over(0, seed)
    runs["Frequency [Hz]"][-1 - 4 * seed] *= 1 + 0.02 * (seed % 2)
    assert not any("earlier ones" in note for note in fit(runs).notes)
