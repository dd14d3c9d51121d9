"""What a plugin's function may ask for, beyond a table."""

from pathlib import Path
from typing import Annotated

import pytest

import meterlab
from meterlab import Argument, Meter, MeterRuns, Output, Table
from meterlab.catalog import discovery
from meterlab.cli.plugin_slots import slots_of


def tally(
    files: list[Path],
    *,
    length: Annotated[list[float] | None, Argument("", "m")] = None,
    output: Annotated[Output, Argument("", suffixes=(".txt",))],
) -> Table:
    output.write(f"{[path.name for path in files]} {length}")
    return Table({"files": len(files)})


def dwell(table: Table, *, hold: float = 1.0) -> Table:
    return Table({"cycles": table["frequency"] * hold})


class Plugin:
    @staticmethod
    @meterlab.hookimpl
    def meterlab_commands():
        return [tally, dwell]


@pytest.fixture
def installed(monkeypatch):
    found = [discovery.script_plugin([Plugin()])]
    monkeypatch.setattr("meterlab.api.lab.installed_plugins", lambda off: found)
    monkeypatch.setattr("meterlab.cli.plugin_commands.installed_plugins", lambda: found)


@pytest.mark.usefixtures("installed")
def test_several_files_in_and_a_document_out(cli, put, folder):
    kept = put("a.txt", "kept")
    assert cli('tally a.txt b.txt --length "2 mm" --length "3 m" -o out.TXT').code == 0
    assert (folder / "out.TXT").read_text() == "['a.txt', 'b.txt'] [0.002, 3.0]"
    assert "over the input" in cli("tally b.txt a.txt -o a.txt").err
    assert "End the name in one of .txt" in cli("tally a.txt -o out.csv").err
    assert kept.read_text() == "kept"


@pytest.mark.usefixtures("installed")
def test_a_plugins_own_option_displaces_one_for_reading_tables(cli):
    assert cli('dwell --at "frequency=2 Hz" --hold 3').out.split() == ["cycles", "6"]


def test_runs_need_one_meter():
    def none(runs: MeterRuns): ...
    def several(meters: list[Meter], runs: MeterRuns): ...

    for function in (none, several):
        with pytest.raises(TypeError, match="one Meter"):
            slots_of(function)


def test_runs_of_a_meter_made_in_python(built_in):
    meter = Meter(model=built_in.meter("nameplate").model)
    gallon = 3.785411784e-3
    runs = built_in.runs(meter, {"volume_flow": [gallon, gallon, 0], "frequency": [4004, 0, 0]})
    assert runs.table["meter_flow"] == pytest.approx([1.001 * gallon, 0])
    assert (runs.left_out, runs.fitted) == (1, False)
