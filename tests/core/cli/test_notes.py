"""The demo, and which notes the terminal gives."""

import re
import runpy

import numpy as np
import pytest

from meterlab.cli.common.output import each_note_once, note


def test_the_demo_is_short_and_its_total_holds_the_simulated_truth(cli, folder):
    done = cli("demo")
    assert (done.code, done.err, done.out.count("$ meterlab")) == (0, "", 3)
    assert len(done.out.splitlines()) < 50
    assert "Best model" in done.out
    true = runpy.run_path(folder / "meterlab-demo/simulate_turbine.py")["delivery"]()[1].sum() / 60
    total, width = (float(each) for each in re.findall(r"\[L\] +([\d.]+)", done.out))
    assert abs(total - true) < width < 1e-3 * true
    assert f"{true:.2f} L" in done.out


def test_a_note_is_said_once_in_a_command(capsys):
    for _ in range(2):
        with each_note_once():
            note("a", "a")
            note("b", "a")
    assert capsys.readouterr().err == "note: a\nnote: b\n" * 2


@pytest.mark.parametrize(
    ("command", "words", "said"),
    [
        ('predict nameplate --fluid water --at "volume_flow=1 L/s"', "No pressure", False),
        ('predict nameplate --fluid air --at "volume_flow=1 L/s"', "No pressure", True),
        ('flow nameplate --fluid water --at "frequency=100 Hz"', "No pressure", True),
        ('flow nameplate --fluid water --at "frequency=100 Hz"', "no range", False),
        ('flow nameplate --fluid water --at "frequency=100 Hz" --strict', "no range", True),
        ("fit m runs.csv", "taken to be in water", True),
        ("fit m runs.csv --fluid water", "taken to be in", False),
        ("fit m runs.csv", "No pressure", False),
        ("flow nameplate log.csv", "stopped", False),
    ],
)
def test_a_note_is_given_where_it_bears_on_the_result(cli, put, command, words, said):
    put("registry.toml", '[meters.m]\nmodel = "calibration-curve"\nfluid = "water"')
    put("runs.csv", {"volume_flow [L/min]": np.array([10, 20, 40]), "k_factor [1/L]": 100})
    put("log.csv", {"frequency [Hz]": [0, 100]})
    done = cli(f'{command} --at "temperature=20 degC"')
    assert (done.code, words in done.err) == (0, said), done.err


@pytest.mark.parametrize("option", ["", "-o folder"])
def test_rests_are_named_where_they_fail_strict(cli, put, option):
    put("log.csv", {"frequency [Hz]": [0, 100]})
    done = cli(f"flow nameplate log.csv --strict {option}")
    assert (done.code, "stopped" in done.err) == (1, True)
