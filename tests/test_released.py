"""Files as each release wrote them still open, with the results that that release gave.

These results guard against change; the other tests say whether they are right. Never edit a released folder.
A `format-` folder holds stored files; a `release-` folder holds that release's examples, its example plugin, and the
steps of its manual with the figures that they showed.
"""

import importlib.util
import json
import shutil
import sys
import tempfile
from pathlib import Path

import fluids
import numpy as np
import pytest

import meterlab
import meterlab.testing
from meterlab.calibration.file import FORMAT
from meterlab.catalog.discovery import installed_plugins

from manual import follow

RELEASED = Path(__file__).parent / "released"
CASES = [
    (path.parent.name, name, expected)
    for path in sorted(RELEASED.glob("format-*/results.json"))
    for name, expected in json.loads(path.read_text(encoding="utf-8")).items()
]
# Results that a release gave wrongly: the release, the case, the columns, and why. Other tests hold the right ones.
CORRECTED = {
    ("format-1", "meter fitted-on-use"): (
        ("volume_flow_uncertainty", "mass_flow_uncertainty"),
        "It is fitted afresh, and its uncertainty left out the error between set points and the model's misfit.",
    ),
}


def results(folder, case):
    """What the files in a folder give for a case such as "meter lee"."""
    lab, (kind, name) = meterlab.load(folder / "registry.toml"), case.split()
    if kind == "study":
        return lab.study(folder / name).summary
    if kind == "totals":
        with tempfile.TemporaryDirectory() as out:
            log = folder / "cell-log-simulated.csv"
            return meterlab.reduce_logs(lab.meter(name), [log], out, totals=True, uncertainty=True)
    if kind == "fluid":
        return lab.fluid(name).properties(temperature=[283.15, 303.15], pressure=5e5)
    meter = lab.meter(name, fluid="plant-air" if name.endswith("-base") else "stoddard")
    conditions = {"temperature": 303.15}
    predicted = meter.predict(volume_flow=np.array([0.1, 6, 30, 90, 9000]) / 6e4, **conditions)
    signal = {meter.model.signal: predicted[meter.model.signal]}
    flows = meter.flow(**signal, **conditions, uncertainty=bool(meter.calibration or meter.uncertainty))
    assert not any("no longer gives the signals" in note for note in flows.notes)
    return {**flows, **signal, "flags": predicted["flags"]}


@pytest.mark.parametrize(("release", "case", "expected"), CASES, ids=[" ".join(case[:2]) for case in CASES])
def test_a_released_file_gives_its_results(release, case, expected):
    found = results(RELEASED / release, case)
    for name, values in expected.items():
        if name in CORRECTED.get((release, case), [()])[0]:
            assert found[name].tolist() != values, f"{name} is listed as corrected, and is as it was"
        elif isinstance(values[0], str):
            assert found[name].tolist() == values, name
        else:
            # An uncertainty is a difference of nearly equal flows, and CoolProp's data may be revised.
            tolerance = 1e-4 if "uncertainty" in name or case == "fluid ethanol" else 1e-8
            assert found[name] == pytest.approx(np.array(values, dtype=float), rel=tolerance, nan_ok=True), name


def test_every_model_has_a_calibration_in_the_newest_format():
    newest = max(RELEASED.glob("format-*"))
    saved = [json.loads(path.read_text(encoding="utf-8")) for path in newest.glob("*.json")]
    ours = [plugin for plugin in installed_plugins() if plugin.distribution == "meterlab"]
    models = {name for plugin in ours for kind, name in plugin.supplies if kind == "model"}
    assert {(name, FORMAT) for name in models} <= {(each.get("model"), each.get("format")) for each in saved}


PAGES = [
    (path.parent.name, name, steps)
    for path in sorted(RELEASED.glob("release-*/manual.json"))
    for name, steps in json.loads(path.read_text(encoding="utf-8")).items()
]


@pytest.mark.parametrize(("release", "page", "steps"), PAGES, ids=[" ".join(page[:2]) for page in PAGES])
def test_a_released_manual_can_still_be_followed(release, page, steps, folder, cli, put):
    shutil.copytree(RELEASED / release, folder, dirs_exist_ok=True)
    follow(steps, cli, put)


@pytest.mark.parametrize("home", sorted(RELEASED.glob("release-*/meterlab-orifice")), ids=lambda path: path.parent.name)
def test_a_released_plugin_conforms_and_agrees_with_fluids(home, monkeypatch):
    spec = importlib.util.spec_from_file_location("released_orifice", home / "meterlab_orifice.py")
    monkeypatch.setitem(sys.modules, spec.name, plugin := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(plugin)
    for check in meterlab.testing.checks(*plugin.meterlab_meter_models()):
        check()
    meter = meterlab.load(home / "registry.toml", plugins=[plugin]).meter("FE-201")
    theirs = fluids.differential_pressure_meter_solver(
        D=0.1, D2=0.05, P1=3e5, P2=2.75e5, rho=998.0, mu=1e-3, k=1.3, taps="flange", epsilon_specified=1.0
    )
    ours = meter.flow(pressure_drop=25e3, density=998.0, dynamic_viscosity=1e-3)["mass_flow"]
    assert ours == pytest.approx([theirs], rel=1e-8)
