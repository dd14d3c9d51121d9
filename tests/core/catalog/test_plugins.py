"""Plugins found through real entry points, in a folder put on the path."""

import inspect
import subprocess
import sys

import pytest

import meterlab

import strangers

HEAD = """
from typing import Annotated
import attrs
import numpy as np
from meterlab import *
"""
ORIFICE = HEAD + inspect.getsource(strangers.Orifice)
HOOK = "\n@hookimpl\ndef meterlab_meter_models():\n    return [Orifice]\n"
METER = '[meters.m]\nmodel = "%s"\nfluid = "water"\nparameters = { throat = "20 mm", discharge = 0.6 }\n'
POINT = 'predict m --at "volume_flow=60 L/min" --at "temperature=20 degC"'


@pytest.fixture
def install(put, folder, monkeypatch):
    modules = []

    def add(name, source, distribution=None):
        module = f"plugin_{len(modules)}"
        info = f"site/{(distribution or name).replace('-', '_')}-1.0.dist-info"
        put(f"site/{module}.py", source)
        put(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {distribution or name}\nVersion: 1.0\n")
        put(f"{info}/entry_points.txt", f"[meterlab]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(folder / "site")
        modules.append(module)
        return folder / info

    yield add
    for module in modules:
        sys.modules.pop(module, None)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import nothing_of_this_name", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "implements no hook"),
        (ORIFICE + HOOK.replace("models", "model"), 'Did you mean "meterlab_meter_models"?'),
        (ORIFICE + HOOK.replace("@hookimpl", ""), "lacks the @hookimpl"),
        (ORIFICE + HOOK.replace("()", "(lab)"), "lab"),
        (ORIFICE + HOOK.replace("[Orifice]", "Orifice"), "must return a list"),
        (ORIFICE + HOOK.replace("return", ""), "returned None"),
        (ORIFICE + HOOK.replace("[Orifice]", "[dict]"), "subclasses of MeterModel"),
        (ORIFICE + HOOK.replace("[Orifice]", "1 / 0"), "ZeroDivisionError"),
        (ORIFICE + HOOK + "meterlab_api = 2", "needs plugin API 2"),
        (ORIFICE.replace('name = "orifice"', "") + HOOK, "needs a name"),
        (ORIFICE.replace("respond", "response") + HOOK, "must define respond()"),
        (ORIFICE.replace("pressure_drop", "voltage") + HOOK, "declare the unit of voltage"),
        (ORIFICE.replace("@attrs.frozen(kw_only=True)", "") + HOOK, "@attrs.frozen"),
        (ORIFICE.replace("discharge", "steps") + HOOK, "hides MeterModel's"),
    ],
)
def test_a_broken_plugin_is_listed_with_its_reason_and_all_else_works(cli, install, source, reason):
    install("acme", source)
    (line,) = [line for line in cli("plugins list").out.splitlines() if line.startswith("acme")]
    assert "broken" in line
    assert reason in line
    assert cli('flow nameplate --at "frequency=1 Hz"').code == 0
    assert cli("plugins check acme").code == 1


@pytest.mark.parametrize(("second", "label"), [("zenith", "zenith"), ("acme", "other.acme")])
def test_one_name_claimed_twice(cli, install, put, second, label):
    install("acme", ORIFICE + HOOK, "one")
    install(second, ORIFICE.replace("/ 2", "/ 4") + HOOK, "other")
    put("registry.toml", METER % "orifice")
    refused = cli(POINT)
    assert refused.code == 2
    assert f'acme:orifice" or "{label}:orifice"' in refused.err
    put("registry.toml", METER % f"{label}:orifice")
    assert cli(POINT + " -o - --units si").table["pressure_drop [Pa]"] == pytest.approx(
        998.2 / 4 * 5.305165**2, rel=1e-4
    )
    assert cli("show nameplate").code == 0


def test_a_models_exception_names_its_plugin(cli, install, put):
    install("acme", ORIFICE.replace("self.throat**2", "self.thorat") + HOOK)
    put("registry.toml", METER % "orifice")
    outcome = cli(POINT)
    assert outcome.code == 2
    assert 'plugin "acme"' in outcome.err
    assert "AttributeError" in outcome.err


def test_a_calibration_whose_plugin_is_gone_says_what_to_install(cli, install, put):
    info = install("acme", ORIFICE + HOOK, "acme-meters")
    put("runs.csv", {"volume_flow [L/min]": [30, 60], "pressure_drop [bar]": [0.035, 0.14], "density [kg/L]": 1})
    put("registry.toml", METER.replace(", discharge = 0.6", "") % "orifice" + 'calibration = "m.json"')
    assert cli("fit m runs.csv -o m.json").code == 0
    (info / "entry_points.txt").unlink()
    assert "Install the package acme-meters" in cli(POINT).err
    install("zenith", ORIFICE + HOOK)  # a namesake must not stand in for it
    assert "Install the package acme-meters" in cli(POINT).err


COMMANDS = '''
def heat(fluid: Fluid, log: Annotated[Table, Argument("Flows.", columns=("volume_flow", "temperature"))], *,
         capacity: Annotated[float, Argument("Specific heat.", "J/kg/K")], doubled: bool = False) -> Table:
    """Heat carried above the ice point."""
    mass = log["volume_flow"] * fluid.state(temperature=log["temperature"]).density
    power = (1 + doubled) * mass * capacity * (log["temperature"] - 273.15)
    return Table({"power": power}, units={"power": "W"}, flags=Flags.of(log.rows, {}))

def flow() -> Table:
    return Table({"pulses": [7]}, failed=True)

def untyped(x):
    pass

@hookimpl
def meterlab_commands():
    return [heat, flow, untyped]
'''


def test_a_plugin_answers_to_its_name_when_a_release_takes_that_too(cli, install, put):
    install("lab", ORIFICE + HOOK + COMMANDS, "acme")
    put("registry.toml", METER % "lab:orifice")
    assert cli(POINT).code == 0
    assert cli("show lab:orifice").code == 0
    assert cli("lab:flow -o -").out.split() == ["pulses", "7"]
    assert "orifice" in cli("plugins check lab").out


def test_a_table_that_names_no_columns_leaves_those_of_read_outs_alone(cli, install, put):
    install("acme", HEAD + "def echo(log: Table):\n    return log\n" + COMMANDS.replace("untyped]", "echo]"))
    put("log.csv", {"frequency [Hz]": [5], "meter_factor [pulses/L]": 100})
    assert list(cli("echo log.csv -o -").table) == ["frequency [Hz]"]


def test_a_plugins_function_becomes_a_command(cli, install, put):
    install("acme", HEAD + COMMANDS)
    put("log.csv", {"tag": ["a", "b"], "Q": [60, 120]})
    line = 'heat corn-syrup log.csv --column "volume_flow=Q [L/min]" --at "temperature=50 degF" --capacity "2 kJ/kg/K"'
    table = cli(line + " --doubled -o -").table
    assert table["power [W]"] == pytest.approx([2 * 1.2359 * 2000 * 10, 4 * 1.2359 * 2000 * 10])
    assert table["tag"] == ["a", "b"]
    assert "--capacity: 2 has no unit" in cli("heat water --capacity 2").err
    assert "temperature is needed" in cli('heat water --at "flow=1 gpm" --capacity "2 J/kg/K"').err
    assert "needs a type annotation" in cli("untyped 1").err
    assert cli("acme:flow").code == 1
    assert cli('flow nameplate --at "frequency=1 Hz"').code == 0
    put("registry.toml", "[plugins.acme]\nenabled = false")
    assert cli(line).code == 2


def test_what_a_plugin_prints_as_it_loads_stays_out_of_the_results(cli, install):
    install("acme", ORIFICE + HOOK + "print('hello')")
    assert cli('flow nameplate --at "frequency=1 Hz" -o -').out.startswith("frequency [Hz],")


def test_a_disabled_plugin_is_not_imported(install, put):
    install("acme", "raise RuntimeError")
    put("registry.toml", "[plugins.acme]\nenabled = false")
    assert meterlab.load().meter_names
    assert "plugin_0" not in sys.modules


def test_importing_and_discovery_load_nothing_heavy():
    code = (
        "import sys, meterlab; from meterlab.catalog.discovery import installed_plugins as found;"
        "assert all(plugin.status == 'ok' for plugin in found()); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    heavy = {"scipy", "cattrs", "pint", "polars", "typer", "rich", "matplotlib", "jinja2", "CoolProp", "dask"}
    assert heavy.isdisjoint(loaded)


def test_a_strangers_command_keeps_a_name_that_meterlab_has_too(cli, install):
    source = "import meterlab\ndef verify() -> meterlab.Table: return meterlab.Table({'mine': 1})\n"
    install("acme", source + "@meterlab.hookimpl\ndef meterlab_commands(): return [verify]")
    done = cli("verify")
    assert (done.code, done.out.split()) == (0, ["mine", "1"])
    assert "write lab:verify" in done.err
    assert "--tolerance" in cli("lab:verify --help").out
    assert {"verify", "lab:verify"} <= set(cli("--help").out.split())
    install("zenith", source + "@meterlab.hookimpl\ndef meterlab_commands(): return [verify]")
    assert 'Write "acme:verify" or "lab:verify" or "zenith:verify"' in cli("verify").err
