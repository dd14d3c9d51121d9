import os
import subprocess
import sys
import time

import numpy as np
import pytest

import meterlab

LOG = {"time [s]": [0, 1, 2], "frequency [Hz]": [4000, 4000, 4000]}
METER = '[meters.m]\nmodel = "calibration-curve"\nparameters = { k_factor = "%d pulses/gal" }'


@pytest.mark.parametrize("workers", [1, 2])
def test_one_bad_log_is_reported_and_the_rest_finish(cli, put, read_csv, folder, workers):
    for name in ("a/log.csv", "b/log.csv"):
        put(name, LOG)
    put("a/bad.csv", "speed\n1\n")
    outcome = cli(f"flow nameplate a/*.csv b/log.csv gone.csv -o out --totals --units us --workers {workers}")
    assert outcome.code == 2
    assert "bad.csv: frequency is needed" in outcome.err
    assert "2 of 4 logs failed" in outcome.err
    assert read_csv("out/a/log.csv")["volume_flow [gal/min]"].tolist() == [60] * 3
    assert sorted(path.name for path in folder.glob("out/*/*.*") if path.is_file()) == ["log.csv", "log.csv"]


def test_a_rerun_skips_only_what_is_up_to_date(put, folder):
    logs = [put(f"{name}.csv", LOG) for name in "abc"]

    def rerun(k_factor):
        meter = meterlab.load(put("r.toml", METER % k_factor)).meter("m")
        return meterlab.reduce_logs(meter, logs, "out", totals=True, resume=True, suffix=".parquet")

    first = rerun(4000)
    put("b.csv", LOG | {"frequency [Hz]": 80000})
    (folder / "out" / "c.parquet").unlink()
    second = rerun(4000)
    assert second["status"].tolist() == ["skipped", "done", "done"]
    assert second["volume"] / first["volume"] == pytest.approx([1, 20, 1])
    assert rerun(4001)["status"].tolist() == ["done"] * 3  # after a recalibration


def test_outputs_never_replace_logs_or_each_other(cli, put):
    for name in ("a.csv", "b.csv", "a.tsv"):
        put(name, LOG)
    assert cli("flow nameplate a.csv b.csv -o .").code == 2
    put("registry.toml", '[meters.m]\nmodel = "calibration-curve"\nruns = "cal/a.csv"')
    runs = put("cal/a.csv", "kept")
    assert cli("flow nameplate a.csv b.csv -o cal").code == 2
    assert runs.read_text() == "kept"
    assert "would both be written" in cli("flow nameplate a.csv a.tsv -o out").err
    assert "-o FOLDER" in cli("flow nameplate a.csv b.csv -o out.csv").err


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_cluster_on_loopback_finishes_when_a_worker_is_lost(cli, put, read_csv, examples):
    distributed = pytest.importorskip("distributed")
    time_ = np.arange(30_000) / 100
    text = put("log.csv", {"time [s]": time_, "frequency [Hz]": 1000 + time_, "temperature [degC]": 20}).read_text()
    logs = [put(f"logs/{index:02}.csv", text).relative_to(examples) for index in range(24)]
    assert cli("flow fuel-meter log.csv -o here.csv").code == 0
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **local) as cluster:
        address = cluster.scheduler_address
        start = [sys.executable, "-m", "dask", "worker", address, "--host=127.0.0.1", "--nthreads=1", "--no-nanny"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes = [subprocess.Popen([*start, "--no-dashboard"], cwd=os.sep, **quiet) for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            line = [sys.executable, "-m", "meterlab", "flow", "fuel-meter", *logs, "-o", "out", "--scheduler", address]
            processes.append(job := subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
            wait_for(lambda: len(list(examples.glob("out/*.csv"))) >= 2 or job.poll() is not None)
            processes[0].kill()
            assert len(list(examples.glob("out/*.csv"))) < 24
            out, err = job.communicate(timeout=120)
            assert (job.returncode, out.count(" done")) == (0, 24), err
            assert cli(f"study manifold-study.toml -o there --scheduler {address}").code == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    assert {path.read_bytes() for path in examples.glob("out/*.csv")} == {(examples / "here.csv").read_bytes()}
    assert sorted(read_csv("there/summary.csv")["status"]) == ["as good", "recommended"]


def test_a_folder_in_place_of_its_logs_gets_the_pattern_and_an_error_names_a_log_as_given(unit, put, cli, folder):
    (folder / "day").mkdir()
    put("day/a.csv", {"frequency [Hz]": [0, 1]})
    put("day/b.csv", {"who": ["A"]})
    assert '"day/*.csv"' in cli("flow unit day -o out").err
    said = cli('flow unit "day/*.csv" -o out').err
    assert "b.csv" in said
    assert str(folder) not in said
    assert "stopped" not in said


def test_python_takes_frames_and_quantities_as_text(unit, tmp_path):
    """10 L/s for 113 s, of which 100 are a gap."""
    log = {"time": [*range(12), 111, 112, 113], "frequency": 10.0}
    done = meterlab.reduce_logs(unit, [log, {"other": [1]}], "out", totals=True, max_gap="5 min")
    assert done["log"].tolist() == ["table-1", "table-2"]
    assert done["volume"][0] == pytest.approx(1.13)
    assert done["error"][1].startswith("table-2: ")
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == [".meterlab", "table-1.csv"]
    steady = meterlab.reduce_logs(unit, [log], "out", average="steady", steady_band="2 %", steady_time="0.1 min")
    assert steady["rows"].tolist() == [1]
    with pytest.raises(meterlab.InputError, match="max_gap: "):
        meterlab.reduce_logs(unit, [log], "out", max_gap="5 kg")
    with pytest.raises(meterlab.InputError, match="rollover= is a keyword of reduce_logs"):
        unit.flow(log, rollover=65536)
