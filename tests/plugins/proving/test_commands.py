"""The commands from end to end: a real field proving, and runs that feed a fit."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import meterlab

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
REGISTRY = """
format = 1
[fluids.diesel]
density = { correlation = "api-mpms-11.1", product = "refined", api_gravity = API, base_temperature = "60 degF" }
[meters.bench]
model = "calibration-curve"
parameters = { representation = "uvc", curve = "linear" }
"""


def run(*arguments):
    command = [sys.executable, "-c", "from meterlab.cli import main; raise SystemExit(main())", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def column(text, header):
    return np.array([float(row[header]) for row in csv.DictReader(io.StringIO(text))])


def test_diesel_proving_gives_its_printed_factors(shared_data, tmp_path):
    setup = json.loads((shared_data / "diesel-proving.json").read_text())
    prover, source = setup["prover"], shared_data / "diesel-proving-runs.csv"
    (tmp_path / "lab.toml").write_text(REGISTRY.replace("API", str(setup["product"]["api_60"])))
    options = [
        f"--volume={prover['base_volume_bbl']} bbl",
        f"--base-temperature={prover['base_t_f']} degF",
        f"--cubical-expansion={prover['cubical_expansion_per_f']} 1/degF",
        f"--bore={prover['inside_diameter_in']} in",
        f"--wall={prover['wall_in']} in",
        f"--modulus={prover['modulus_psi']} psi",
        f"--nominal-k-factor={setup['meter']['nominal_k_pulses_per_gal']} pulses/gal",
        "--column=temperature=meter_t_f [degF]",
        "--column=pressure=meter_p_psig [psig]",
        "--column=prover_temperature=prover_t_f [degF]",
        "--column=prover_pressure=prover_p_psig [psig]",
        "--column=frequency=frequency_hz [Hz]",
        "--column=indicated_volume=ivm_gal [gal]",
    ]
    done = run("prove", "diesel", source, *options, "--registry", tmp_path / "lab.toml", "-o", tmp_path / "runs.csv")
    assert done.returncode == 1, done.stderr  # 0.043 % is more than three runs are allowed
    assert "0.043" in done.stdout + done.stderr

    ours, printed = (tmp_path / "runs.csv").read_text(encoding="utf-8-sig"), source.read_text()
    names = {"cts": "ctsp", "cps": "cpsp", "ctl_prover": "ctlp", "cpl_prover": "cplp"}
    for name, theirs in (names | {"ctl_meter": "ctlm", "cpl_meter": "cplm"}).items():
        assert column(ours, name).round(5).tolist() == column(printed, theirs).tolist()
    assert column(ours, "meter_factor") == pytest.approx(column(printed, "meter_factor"), rel=0, abs=2e-5)
    assert column(ours, "meter_factor") != pytest.approx(column(printed, "meter_factor"), rel=0, abs=1e-9)  # not echoed


def test_simulated_weighings_feed_a_fit_that_finds_their_k_factor(tmp_path):
    (tmp_path / "lab.toml").write_text(REGISTRY.replace("API", "35"))
    done = run("weigh", "stoddard", EXAMPLES / "scale-readings-simulated.csv", "-o", tmp_path / "runs.csv")
    assert done.returncode == 0, done.stderr
    lab = meterlab.load(tmp_path / "lab.toml")
    meter = meterlab.Meter(model=lab.fit("bench", tmp_path / "runs.csv").model, fluid=lab.fluid("stoddard"))
    gallon = 3.785411784e-3
    found = meter.predict(volume_flow=8 * gallon / 60, temperature=297.3)
    assert found["k_factor"] * gallon == pytest.approx(4004, rel=1e-4)  # the readings were simulated with this
