import csv
import io
import os
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill every core

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import meterlab
from meterlab.cli import main

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("other people's data files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def built_in():
    return meterlab.load(ROOT / "registry.toml")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def examples(folder):
    """A working folder that holds the shipped examples."""
    shutil.copytree(ROOT / "docs" / "examples", folder, dirs_exist_ok=True)
    return folder


@pytest.fixture
def put(folder):
    """Write a file in the working folder, from text or from columns by header."""

    def write(name, content):
        if isinstance(content, dict):
            rows = zip(*(column.tolist() for column in np.broadcast_arrays(*content.values())), strict=True)
            content = "\n".join(",".join(map(str, row)) for row in [content, *rows]) + "\n"
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
        return folder / name

    return write


def columns_of(text):
    """CSV text as columns by header: floats, with NaN for a blank, or else text."""
    header, *rows = csv.reader(io.StringIO(text))
    columns = {}
    for name, cells in zip(header, zip(*rows, strict=True) if rows else [()] * len(header), strict=True):
        try:
            columns[name] = np.array([float(cell or "nan") for cell in cells]) if name != "flags" else list(cells)
        except ValueError:
            columns[name] = list(cells)
    return columns


@pytest.fixture
def read_csv():
    return lambda path: columns_of(Path(path).read_text(encoding="utf-8"))


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        return columns_of(self.out)


@pytest.fixture
def cli(folder, capsys):
    """Run a command line in the working folder."""

    def run(line):
        capsys.readouterr()
        code = main(shlex.split(line))
        return Outcome(code, *capsys.readouterr())

    return run
