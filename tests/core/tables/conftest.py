import numpy as np
import pytest

from meterlab.spec.glossary import UNITS
from meterlab.tables.options import ReadOptions
from meterlab.tables.reading import TableReader


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read a path, or text or bytes as a file, into SI columns by name, with the notes and the rows of each flag."""
    folder = tmp_path_factory.mktemp("read")

    def read(table, mapping=None, wanted=UNITS, **options):
        if isinstance(table, str | bytes):
            (folder / "log.csv").write_bytes(table.encode() if isinstance(table, str) else table)
            table = folder / "log.csv"
        reader = TableReader(table, ReadOptions(**options))
        binding = reader.bind(wanted, mapping or {})
        batches = list(reader.batches(binding))
        parts = [batch.columns(binding) for batch in batches]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in binding.sources}
        start = 0
        for batch in batches:
            for fault in batch.faults(binding):
                columns.setdefault(fault.flag.name, []).extend((start + np.flatnonzero(fault.rows)).tolist())
            start += batch.rows
        return columns | {"notes": " ".join(reader.notes + binding.notes + batches[-1].notes)}

    return read


@pytest.fixture
def small_blocks(monkeypatch):
    """Put many block edges into a small file."""
    monkeypatch.setattr("meterlab.tables.formats.decoding.BLOCK_BYTES", 97)
