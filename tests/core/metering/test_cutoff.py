"""A meter's low-flow cut-off."""

import numpy as np
import pytest

import meterlab

from strangers import Thermal

LOOP = """
[meters.m]
model = "meter-factor"
parameters = { meter_factor = 1.0 }
columns.indicated_volume_flow = { header = "AI0 [mA]", from = ["4 mA", "20 mA"], to = ["0 L/min", "400 L/min"] }
"""


def test_a_transmitter_that_wanders_at_rest_reads_as_stopped(put, cli):
    put("registry.toml", f'{LOOP}cutoff = "1 L/min"')
    put("log.csv", {"time [min]": range(6), "AI0": [4.01, 3.99, 12, 4.02, 3.5, 4.08]})
    table = cli("flow m log.csv -o -").table
    assert table["volume_flow [L/min]"][[0, 1, 2, 3, 5]] == pytest.approx([0, 0, 200, 0, 2])
    assert table["flags"] == ["stopped", "stopped", "", "stopped", "failed_indicated_volume_flow", ""]


def test_counted_pulses_are_never_cut_off(put, cli):
    put("registry.toml", '[meters.m]\nmodel = "calibration-curve"\nparameters.k_factor = "1 pulses/L"\ncutoff = "2 Hz"')
    put("log.csv", {"time [s]": [0, 1, 2], "pulse_total": [0, 1, 2]})
    assert cli("flow m log.csv -o -").table["volume_flow [L/min]"][1:] == pytest.approx([60, 60])
    assert cli('flow m --at "frequency=1 Hz" -o -').table["flags"] == ["stopped"]


@pytest.mark.parametrize(("text", "said"), [("4.05 mA", "L/min"), ("-1 L/min", "above zero"), ("1", "no unit")])
def test_a_wrong_cutoff_is_refused(put, cli, text, said):
    put("registry.toml", f'{LOOP}cutoff = "{text}"')
    outcome = cli('flow m --at "indicated_volume_flow=5 L/min"')
    assert outcome.code == 2
    assert "meters.m.cutoff" in outcome.err
    assert said in outcome.err


WIRE = '[meters.m]\nmodel = "thermal"\nparameters = { still = "0.2 W", gain = 3 }\n'


def test_a_signal_that_is_not_zero_at_rest_has_its_cutoff_as_a_flow(put):
    meter = meterlab.load(put("registry.toml", f'{WIRE}cutoff = "0.01 kg/s"'), plugins=[Thermal]).meter("m")
    found = meter.flow(power=[0.19, 0.2, 0.49, 0.8, np.nan])  # 0.01 kg/s takes 0.2 + 3 √0.01 = 0.5 W
    assert found["mass_flow"] == pytest.approx([0, 0, 0, 0.04, np.nan], nan_ok=True)
    assert list(found["flags"]) == ["stopped", "stopped", "stopped", "", "unreadable_power"]
    with pytest.raises(meterlab.InputError, match="give the cut-off as a mass flow"):
        meterlab.load(put("registry.toml", f'{WIRE}cutoff = "0.3 W"'), plugins=[Thermal]).meter("m")
