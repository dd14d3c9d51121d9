import pytest

from meterlab import InputError
from meterlab.tables.files import abandoning, check_outputs, whole_file

PAGE, CALIBRATION, RUNS = "<!DOCTYPE html>\n<html></html>", '{\n "format": 1\n}', "flow [L/min],f [Hz]\n1,2\n"


def write(path, text):
    with whole_file(path) as temporary:
        temporary.write_text(text)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a.json", CALIBRATION, '[\n{"flow": 1}\n]'),
        ("a.json", '[\n{"flow": 1}\n]', CALIBRATION),
        ("a.json", '{"name": "settings"}', CALIBRATION),
        ("a.html", RUNS, PAGE),
        ("a.csv", "PK\x03\x04", RUNS),
        ("a", RUNS, PAGE),
    ],
)
def test_no_output_replaces_a_file_of_another_kind(put, folder, name, old, new):
    path = put(name, old)
    with pytest.raises(InputError, match="another kind"):
        write(path, new)
    assert path.read_text() == old
    assert list(folder.iterdir()) == [path]


@pytest.mark.parametrize(("name", "text"), [("a.html", PAGE), ("a.json", CALIBRATION), ("a.cal", CALIBRATION)])
def test_an_output_replaces_an_empty_file_or_one_of_its_kind(put, name, text):
    write(path := put(name, ""), text)
    write(path, text + "\n")
    assert path.read_text() == text + "\n"


@pytest.mark.parametrize("line", ["-o b.csv a.csv", "old/b.csv old/c.csv -o ."])
def test_no_output_replaces_another_log_of_the_same_logger(cli, put, line):
    """The first is what the shell makes of `-o *.csv`."""
    for name in ("a.csv", "old/b.csv", "old/c.csv"):
        put(name, "frequency [Hz]\n60\n")
    other = put("b.csv", "frequency [Hz]\n70\n")
    done = cli(f"flow '60 pulses/L' {line}")
    assert done.code != 0
    assert "holds readings" in done.out + done.err
    assert other.read_text() == "frequency [Hz]\n70\n"


def test_any_other_table_is_replaced(cli, put):
    put("log.csv", "frequency [Hz]\n60\n")
    result = put("b.csv", "an older result\n1\n")
    for line in ("log.csv -o a.csv", "log.csv -o b.csv", "log.csv -o b.csv"):
        assert cli(f"flow '60 pulses/L' {line}").code == 0
    assert "volume_flow" in result.read_text()
    check_outputs(result, inputs=[result.with_name("a.csv")])  # two results with one header


@pytest.mark.parametrize("name", ["a.pdf", "a.CSV", "a.docx", "a.json", "a.toml"])
def test_an_extension_never_lies(folder, name):
    with pytest.raises(InputError, match=r"Name it .*a\.html"):
        check_outputs((folder / name, ".html"))
    with pytest.raises(InputError, match="a web page"):
        write(folder / name, PAGE)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("other", ["out", "sub/../out", "OUT"])
def test_two_outputs_never_share_a_path(folder, other):
    with pytest.raises(InputError, match="two outputs"):
        check_outputs((folder / "out", ".json"), None, (folder / other, ".html"))


def test_abandoning_removes_what_is_half_written(put, folder):
    path = put("a[1].csv", RUNS)
    with pytest.raises(InputError, match="cannot be written"), whole_file(path) as temporary:  # noqa: PT012
        put(f"{temporary.name}-scratch/0.arrow", "part")
        with abandoning():
            assert list(folder.iterdir()) == [path]
    assert path.read_text() == RUNS
