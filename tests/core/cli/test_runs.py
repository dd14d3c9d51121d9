"""From a laboratory's own table to flows, with no registry."""

import json
import shutil
import tomllib

import attrs
import numpy as np
import pytest

import meterlab

FLOWS = np.repeat([10.0, 20.0, 40.0, 70.0, 100.0], 2)  # L/min
SCATTER = 1 + 1e-4 * np.tile([1, -1], 5)
HERTZ = FLOWS / 60 * 450 * SCATTER  # 450 pulses/L


@pytest.fixture
def runs(put):
    return put("runs.csv", {"Flow (L/min)": FLOWS, "Freq (Hz)": HERTZ, "Viscosity (cSt)": 1.2})


@pytest.fixture
def no_page(monkeypatch):
    """Drawing the report takes most of a study's time, and is tested elsewhere."""
    monkeypatch.setattr("meterlab.report.page.render", lambda *_: "<!doctype html>")


def pasted(outcome):
    assert outcome.code == 2
    return outcome.err.splitlines()[-1].strip().removeprefix("meterlab ")


def test_a_study_leaves_a_file_that_runs_again_alike(cli, put, folder, read_csv, no_page):
    put("my runs.csv", {"ref": FLOWS, "pickup": HERTZ})
    options = '--column "flow=ref [L/min]" --column "freq=pickup [Hz]" --leave-out 1 --at "temp=20 degC" --fluid water'
    first = cli(f'study "my runs.csv" -o out/a {options} --decimal . --parameter "bore=25 mm"')
    assert first.code == 0, first.err
    assert "extended-lee" in read_csv("out/a/summary.csv")["candidate"]
    assert cli("study out/a/study.toml -o b").code == 0
    assert (folder / "b/summary.csv").read_text() == (folder / "out/a/summary.csv").read_text()


def test_an_edited_study_file_is_kept_and_an_untouched_one_replaced(cli, runs, folder, no_page):
    study = folder / "out/study.toml"
    cli("study runs.csv -o out")
    cli("study runs.csv -o out --leave-out 2")
    assert tomllib.loads(study.read_text())["runs"] == {"file": "../runs.csv", "leave_out": [2]}
    study.write_text(edited := study.read_text().replace("[2]", "[3]"))
    assert "has been edited, so it is kept" in cli("study runs.csv -o out").err
    assert study.read_text() == edited
    assert "Put them in it" in cli("study out/study.toml --leave-out 2").err


def test_a_skipped_candidate_is_admitted_by_its_advice(cli, runs):
    said = cli("study runs.csv").err
    assert 'extended-lee: it needs --parameter "bore=VALUE mm", and the fluid\'s density' in said
    assert "extended-lee " in cli('study runs.csv --parameter "bore=25 mm" --at "density=800 kg/m3"').out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('--parameter "boer=25 mm"', 'Did you mean "bore"'),
        ("--parameter bore=25", 'Write it as "25 mm"'),
        ("--parameter curve=splin", 'Did you mean "spline"'),
        ("--model k-factor-splin", 'Did you mean "k-factor-spline"'),
        ("--model extended-lee", 'it needs --parameter "bore=VALUE mm"'),
        ("--model meter-factor", "the runs need indicated_volume_flow"),
        ("--reference-uncertainty 0.05", '--reference-uncertainty: 0.05 has no unit. Write it as "0.05 L/min"'),
        ('--parameter "k_factor=450 pulses/L"', "nothing to fit"),
    ],
)
def test_a_slip_is_named_and_nothing_is_written(cli, runs, folder, options, message):
    outcome = cli(f"fit runs.csv -o a.json {options}")
    assert outcome.code == 2
    assert message in outcome.err
    assert not (folder / "a.json").exists()


def test_a_total_has_the_rigs_uncertainty_with_no_registry(cli, runs, put):
    put("log.csv", {"time [s]": np.arange(61), "Freq (Hz)": 300.0})
    assert cli('fit runs.csv -o FT-7.json --reference-uncertainty "0.5 % (k=2)"').code == 0
    refused = cli("flow FT-7.json log.csv")
    assert refused.code == 2
    assert 'add --at "viscosity=1.2 cSt"' in refused.err
    totals = cli('flow FT-7.json log.csv --at "viscosity=1.2 cSt" --totals --uncertainty -o flow.csv').out
    found = {line.split()[0]: line.split()[-1] for line in totals.splitlines() if line}
    assert float(found["volume"]) == pytest.approx(40, rel=1e-4)
    assert float(found["volume_uncertainty"]) == pytest.approx(0.2, rel=0.01)


def test_the_printed_entry_keeps_the_meter(cli, runs, put):
    printed = cli('fit runs.csv -o "cal/FT 7.json" --model k-factor-spline').out
    put("registry.toml", printed[printed.index("[meters.") :])
    point = '--at "frequency=300 Hz" --at "viscosity=1.2 cSt" -o -'
    assert cli(f'flow "FT 7" {point}').table["volume_flow [L/min]"] == pytest.approx([40], rel=1e-4)


def test_a_calibration_file_is_a_meter_for_every_command(cli, runs, put, folder):
    cli('fit runs.csv -o "a,b.json" --model calibration-curve --parameter representation=k-frequency')
    assert cli('flow a,b.json --at "frequency=300 Hz" -o -').table["volume_flow [L/min]"] == pytest.approx(
        [40], rel=1e-4
    )
    assert cli('predict a,b.json --sweep "flow=20, 40 L/min" -o -').table["frequency [Hz]"] == pytest.approx(
        [150, 300], 1e-4
    )
    assert cli("export a,b.json --points 3 -o -").table["k_factor [pulses/L]"] == pytest.approx([450] * 3, rel=1e-3)
    assert cli("fit a,b.json runs.csv -o again.json").code == 0
    assert json.loads((folder / "again.json").read_text())["parameters"]["representation"]["name"] == "k-frequency"
    put("s/old.toml", 'runs = "../runs.csv"\n[candidates.old]\nmeter = "../again.json"\n')
    assert "old" in meterlab.load().study("s/old.toml").meters


@pytest.mark.parametrize(
    ("meter", "header", "flow"),
    [
        ("450 pulses/L", "volume_flow [L/min]", 10),
        ("2.5 mL/pulse", "volume_flow [L/min]", 11.25),
        ("K=10 pulses/kg", "mass_flow [kg/h]", 27000),
        ("450 pulses/L,900 pulses/L", "900 pulses/L.volume_flow [L/min]", 5),
    ],
)
def test_a_k_factor_is_a_meter(cli, meter, header, flow):
    assert cli(f'flow "{meter}" --at "frequency=75 Hz" -o -').table[header] == pytest.approx([flow])


def test_a_k_factor_may_state_its_uncertainty(cli):
    found = cli('flow "450 pulses/L +/- 0.25 %, k=2" --at "frequency=75 Hz" --uncertainty -o -').table
    assert found["volume_flow_uncertainty [L/min]"] == pytest.approx([0.025])


@pytest.mark.parametrize(
    ("meter", "message"),
    [
        ("1,450 pulses/L", "ambiguous"),
        ("450", "needs its unit"),
        ("no.json", "meterlab fit"),
        ("runs.csv", "not a meter"),
    ],
)
def test_what_is_no_meter_is_refused(cli, runs, meter, message):
    outcome = cli(f'flow "{meter}" --at "frequency=75 Hz"')
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("columns", "point", "header", "flow"),
    [
        ({"Flow (L/min)": FLOWS, "Error (%)": 100 * (1.02 * SCATTER - 1)}, "flow=51 L/min", "volume_flow [L/min]", 50),
        ({"Reference (kg/h)": FLOWS, "Reading (kg/h)": FLOWS * 1.02}, "flow=51 kg/h", "mass_flow [kg/h]", 50),
        ({"Flow (kg/min)": FLOWS, "Freq (Hz)": HERTZ}, "frequency=300 Hz", "mass_flow [kg/h]", 2400),
        ({"Flow (L/min)": 40, "Freq (Hz)": 300 * SCATTER}, "frequency=300 Hz", "volume_flow [L/min]", 40),
        ({"Flow (L/min)": FLOWS, "Freq (Hz)": HERTZ, "MF": 1.0}, "frequency=300 Hz", "volume_flow [L/min]", 40),
    ],
    ids=["errors", "mass readings", "mass pulses", "one set point", "pulses beside a meter factor"],
)
def test_every_kind_of_meter_has_candidates(cli, put, columns, point, header, flow):
    put("runs.csv", columns)
    assert cli("fit runs.csv -o m.json").code == 0
    assert cli(f'flow m.json --at "{point}" -o -').table[header] == pytest.approx([flow], rel=1e-4)


@pytest.mark.parametrize(
    "columns",
    [
        {"Q": FLOWS, "turbine": HERTZ},
        {"Run": np.arange(10), "Flow": FLOWS, "Freq": HERTZ, "Temp": 20.5, "Visc": 1.2, "Operator": "JK"},
        {"Rig $ (gal/h)": FLOWS * 60 / 3.785411784, "CH1 [kHz]": HERTZ / 1000},
        {"Flow (L/min)": FLOWS, "Reference (L/min)": FLOWS, "Freq (Hz)": HERTZ},
    ],
)
def test_the_likely_mapping_can_be_pasted(cli, put, columns):
    put("my runs.csv", columns)
    refused = cli('fit "my runs.csv" -o m.json --model k-factor-constant --parameter representation=k-frequency')
    assert cli(pasted(refused)).code == 0
    assert cli('flow m.json --at "frequency=300 Hz" -o -').table["volume_flow [L/min]"] == pytest.approx([40], rel=1e-4)


def test_one_message_lists_every_header_and_keeps_what_was_mapped(cli, put):
    put("runs.csv", {"Q": FLOWS, "Freq": HERTZ, "TT1": 70, "Operator": "JK", "Run No.": 1})
    refused = cli('study runs.csv --column "flow=Q [gal/min]"')
    assert 'not understood: "Freq", "TT1". ' in refused.err
    assert pasted(refused) == (
        'study runs.csv --column "volume_flow=Q [gal/min]" --column "temperature=TT1 [degF]" '
        '--column "frequency=Freq [Hz]"'
    )


def test_the_likely_mapping_of_a_log_can_be_pasted(cli, put):
    put("log.csv", {"Time": [0, 1], "FT101": 75.0, "TT101": 20.0})
    assert cli(pasted(cli('flow "450 pulses/L" log.csv -o -'))).table["volume_flow [L/min]"] == pytest.approx([10, 10])


def test_an_engines_speed_is_not_guessed_to_be_the_meters_frequency(cli, put):
    put("log.csv", {"Time [s]": [0, 1], "N_ENG [rpm]": 1500, "FT_SUP [Hz]": 75.0})
    assert cli(pasted(cli('flow "450 pulses/L" log.csv -o -'))).table["volume_flow [L/min]"] == pytest.approx([10, 10])


def test_measured_runs_with_no_units_reach_a_study(cli, shared_data, folder, read_csv, no_page):
    shutil.copy(shared_data / "air-turbine-runs.csv", folder)
    assert cli(pasted(cli("study air-turbine-runs.csv -o air"))).code == 0
    residuals = read_csv("air/residuals.csv")
    factors = 60e3 * residuals["frequency [Hz]"] / residuals["volume_flow [L/min]"]
    assert (factors.min(), factors.max()) == pytest.approx((16_613, 17_207), abs=1)  # pulses/m³, as the source has them


@attrs.frozen(kw_only=True)
class Slipping(meterlab.MeterModel):
    name = "slipping"

    factor: float = meterlab.parameter("pulses/m^3", start=4e5)
    slip: float = meterlab.parameter("Hz", start=1.0)

    def respond(self, flow, fluid):
        return self.factor * flow - self.slip


class Offering:
    @staticmethod
    @meterlab.hookimpl
    def meterlab_candidates():
        return [meterlab.Candidate("no-slip", Slipping, {"slip": "0 Hz"}), meterlab.Candidate("free-slip", Slipping)]


def test_a_strangers_model_joins_in_with_or_without_the_hook(folder):
    runs = {"Flow (L/min)": FLOWS, "Freq (Hz)": HERTZ - 5}
    assert meterlab.compare(runs, lab=meterlab.load(plugins=[Slipping])).recommended == "slipping"
    offered = meterlab.compare(runs, lab=meterlab.load(plugins=[Slipping, Offering]))
    assert offered.recommended == "free-slip"
    assert "no-slip" in offered.meters
    assert "slipping" not in offered.meters


def test_a_signal_with_no_unit_is_not_passed_over_for_a_column_of_errors(cli, put):
    put("runs.csv", {"Flow (L/min)": FLOWS, "Freq": HERTZ, "Error (%)": 100 * (SCATTER - 1)})
    assert "calibration-curve" in cli(pasted(cli("fit runs.csv"))).out


@pytest.mark.parametrize("count", [1, 2, 3])
def test_very_few_runs_still_give_a_meter(cli, put, count):
    put("runs.csv", {"Flow (L/min)": [40, 10, 100][:count], "Freq (Hz)": [300, 75.01, 749.9][:count]})
    assert cli("fit runs.csv -o m.json").code == 0
    assert cli('flow m.json --at "frequency=300 Hz" -o -').table["volume_flow [L/min]"] == pytest.approx([40], rel=2e-4)


def test_advice_on_a_study_files_runs_names_the_key_and_not_an_option(cli, put):
    put("runs.csv", {"Flow (L/min)": FLOWS, "Freq (Hz)": HERTZ, "Pressure (bar)": 3})
    study = 'runs = { file = "runs.csv"%s }\n[candidates.a]\nmodel = "calibration-curve"\n'
    put("s.toml", study % "")
    advice = cli("study s.toml").err.split("`")[1]
    put("s.toml", study % f", {advice}")
    assert advice == 'columns = { pressure = "Pressure [barg]" }'
    assert "absolute" not in cli("study s.toml").err


@pytest.mark.parametrize(("amount", "unit"), [("volume", "L"), ("mass", "kg")])
def test_a_register_may_be_read_against_a_catch(cli, put, amount, unit):
    runs = {f"Indicated {amount} ({unit})": [100.4, 100.3, 100.1], f"Reference {amount} ({unit})": 100}
    put("runs.csv", runs | {"Time (s)": [60, 30, 15]})
    assert cli("verify readout runs.csv -o -").table["error [%]"] == pytest.approx([0.4, 0.3, 0.1])
    assert "meter-factor" in cli("fit runs.csv").out
    put("runs.csv", runs)
    assert "need duration" in cli("verify readout runs.csv").err


def test_a_fluid_that_plays_no_part_is_mentioned(cli, put):
    put("runs.csv", {"Flow (L/min)": [10, 20, 40], "Frequency (Hz)": [100, 201, 403]})
    assert "water plays no part" in cli("fit runs.csv --fluid water").err
    assert "plays no part" not in cli('fit runs.csv --fluid water --at "temperature=20 degC"').err


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"Error (% FS)": FLOWS / 500}, "percent of full scale"),
        ({"Error %FS": FLOWS / 500}, '"Error %FS" is not understood'),
        ({"Indicated (kgal/shift)": FLOWS}, '"indicated_volume_flow=Indicated (kgal/shift) [UNIT]"'),
        ({"Output (mA)": 4 + FLOWS / 10}, '"indicated_volume_flow=Output (mA), 4 to 20 mA as LOW to HIGH L/min"'),
        ({f"Reading run {n} (L/min)": FLOWS for n in (1, 2, 3)}, "a row of its own"),
    ],
)
def test_no_mapping_is_offered_that_would_give_a_wrong_number(cli, put, columns, said):
    put("runs.csv", {"Flow (L/min)": FLOWS, **columns})
    refused = cli("verify readout runs.csv")
    assert said in refused.err
    assert "meterlab verify" not in refused.err


def test_weighed_totals_and_a_count_get_a_likely_mapping(cli, put):
    put("kg.csv", {"Scale net weight (kg)": [100, 200], "Fill time (s)": 60, "Meter total (kg)": [101, 201]})
    assert cli(pasted(cli("verify readout kg.csv -o -"))).table["error [%]"] == pytest.approx([1, 0.5])
    put("runs.csv", {"Volume (L)": 10, "Duration (s)": [60, 30, 20], "Pulse Count": 600})
    assert '"pulses=Pulse Count"' in pasted(cli("fit runs.csv"))
