"""Each job beside its baseline: `make bench`, or `python tests/benchmarks/run.py chain csv` for some.

Every figure is the least of several runs, and each pair is first checked to give the same numbers.
"""

import compileall
import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS = Path(__file__).parent.parent
sys.path[:0] = [str(TESTS), str(TESTS / "plugins" / "airfoil")]

import fluids  # noqa: E402
import numpy as np  # noqa: E402
import polars as pl  # noqa: E402
from scipy.optimize import brentq  # noqa: E402

import meterlab  # noqa: E402

import peers  # noqa: E402
import pointwise  # noqa: E402

METERLAB = [sys.executable, "-m", "meterlab"]
LAB = meterlab.load()
PANDAS = """
import sys, numpy as np, pandas as pd
sys.path.insert(0, sys.argv[3]); sys.modules["GTC"] = sys
import peers
log = pd.read_csv(sys.argv[1])
results = peers.flagged_chain(log["FT101"].to_numpy(), (log["TT101"].to_numpy() + 459.67) / 1.8, log["PT101"].to_numpy() * peers.PSI + 101325)
scales = dict(volume_flow=6e4, mass_flow=3600, lhv_mass_flow=3600, base_volume_flow=6e4, density=1, kinematic_viscosity=1e6, k_factor=1e-3, roshko=1e-6, flags=1)
log.assign(**{name: results[name] * scale for name, scale in scales.items()}).to_csv(sys.argv[2], index=False)
"""  # noqa: E501
POLARS = """
import sys, polars as pl
log = pl.read_csv(sys.argv[1])
filler = [(pl.col("FT101") * (1.1 + i / 7.3)).round(11).alias(f"result {i}") for i in range(8)]
log.with_columns(*filler, flags=pl.lit(None, pl.String)).write_csv(sys.argv[2])
"""


def least(work, repeats):
    """The least time of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def by_turns(ours, theirs, repeats):
    """The least time of each, run alternately so that both meet the same machine."""
    return np.min([(least(ours, 1)[0], least(theirs, 1)[0]) for _ in range(repeats)], axis=0)


def command(*arguments):
    return subprocess.run(list(map(str, arguments)), capture_output=True, check=True)


def faster(work, baseline, ours, theirs, target):
    ratio = theirs / ours
    report(work, baseline, ours, theirs, f"{ratio:.1f} times as fast (target {target})", ratio >= target)


def longer(work, baseline, ours, theirs, target):
    ratio = ours / theirs
    report(work, baseline, ours, theirs, f"{ratio:.2f} times as long (target {target})", ratio <= target)


def report(work, baseline, ours, theirs, outcome, met):
    print(f"{work}: {ours:.3g} s; {baseline}: {theirs:.3g} s; {outcome}{'' if met else ' MISSED'}", flush=True)


def simulated_log(rows, first=0):
    """An engine's sweeps at 1 kHz, with noise, a stop and a spell below the meter's range."""
    generator, seconds = np.random.default_rng(first), (first + np.arange(rows)) / 1000
    frequency = np.maximum(0, 1500 + 1520 * np.sin(seconds / 40)) * (1 + 1e-3 * generator.standard_normal(rows))
    fahrenheit = 100 + 30 * np.sin(seconds / 300) + 0.1 * generator.standard_normal(rows)
    psig = 100 + 0.1 * frequency + generator.standard_normal(rows)
    return {"time [s]": seconds, "FT101": frequency.round(2), "TT101": fahrenheit.round(2), "PT101": psig.round(1)}


def points(rows):
    log = simulated_log(rows)
    return {
        "frequency": log["FT101"],
        "temperature": (log["TT101"] + 459.67) / 1.8,
        "pressure": log["PT101"] * peers.PSI + 101325,
    }


def write_log(path, rows):
    with path.open("wb") as file:
        for first in range(0, rows, 1_000_000):
            pl.DataFrame(simulated_log(1_000_000, first)).write_csv(file, include_header=not first)


def chain():
    columns, meter = points(4_000_000), LAB.meter("fuel-meter")
    result, expected = meter.flow(**columns), peers.flagged_chain(*columns.values())
    ours, theirs = by_turns(lambda: meter.flow(**columns), lambda: peers.flagged_chain(*columns.values()), 15)
    np.testing.assert_allclose(result["mass_flow"], expected["mass_flow"], rtol=1e-9)
    faster("ARP4990 chain with flags, 4 million rows", "whole-array NumPy", ours, theirs, 2)


def csv():
    with tempfile.TemporaryDirectory() as folder:
        log, out, peer = (Path(folder, name) for name in ("log-simulated.csv", "out.csv", "peer.csv"))
        write_log(log, 2_000_000)

        def fresh(target, *arguments):
            target.unlink(missing_ok=True)
            return least(lambda: command(*arguments), 1)[0]

        pairs = [
            (
                fresh(out, *METERLAB, "flow", "fuel-meter", log, "-o", out),
                fresh(peer, sys.executable, "-c", POLARS, log, peer),
            )
            for _ in range(7)
        ]
        ours, bare = np.min(pairs, axis=0)
        sizes = f"polars alone ({peer.stat().st_size / 1e6:.0f} MB to our {out.stat().st_size / 1e6:.0f})"
        longer("CSV to CSV, 2 million rows", sizes, ours, bare, 1.5)
        theirs = fresh(peer, sys.executable, "-c", PANDAS, log, peer, TESTS)
        np.testing.assert_allclose(pl.read_csv(out)["mass_flow [kg/h]"], pl.read_csv(peer)["mass_flow"], rtol=1e-9)
        faster("CSV to CSV, 2 million rows", "pandas and NumPy", ours, theirs, 10)


def archive():
    # A child's peak memory starts from its parent's, so a small process starts the one that is measured.
    launch = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    launch += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    with tempfile.TemporaryDirectory() as folder:
        log, out, times = Path(folder, "log-simulated.csv"), Path(folder, "out.csv"), []
        for rows in (2_000_000, 20_000_000):
            write_log(log, rows)
            arguments = [sys.executable, "-c", launch, *METERLAB, "flow", "fuel-meter", log, "-o", out, "--totals"]
            runs = []
            for _ in range(2):
                out.unlink(missing_ok=True)
                runs.append(least(lambda: command(*arguments), 1))  # noqa: B023
            times.append(min(seconds for seconds, _ in runs))
    peak = int(runs[-1][1].stdout.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)
    longer("20 million rows with totals", "2 million", times[1], times[0], 11)
    print(f"20 million rows with totals: {peak:.0f} MB at the peak (target 600){'' if peak < 600 else ' MISSED'}")


def lee():
    generator, meter = np.random.default_rng(0), LAB.meter("nist-25mm")
    flow, viscosity = generator.uniform(3, 150, 500_000) / 6e4, generator.uniform(1.2, 50, 500_000) * 1e-6
    fluid = {"kinematic_viscosity": viscosity, "density": 1020.0}
    frequency = meter.predict(volume_flow=flow, **fluid)["frequency"]

    def balance(q, speed, nu):
        reynolds = 4 * q / (math.pi * 0.025 * nu)
        drag = 383430 / reynolds**0.5 if reynolds < 4450 else 39843 - 124390 / math.log10(reynolds)
        return 397610 - drag - 0.0152 / (1020 * q * q) - 0.725 * nu * speed / (q * q) - speed / q

    def by_row():
        rows = zip((2 * np.pi * frequency).tolist(), viscosity.tolist(), strict=True)
        return [brentq(balance, 1e-6, 1e-2, args=row, xtol=1e-18, rtol=1e-12) for row in rows]

    ours, result = least(lambda: meter.flow(frequency=frequency, **fluid), 7)
    theirs, expected = least(by_row, 1)
    np.testing.assert_allclose(np.quantile(np.abs(result["volume_flow"] / expected - 1), 0.9999), 0, atol=1e-9)
    faster("Extended Lee inverse, 500,000 rows", "brentq row by row", ours, theirs, 100)


def airfoil():
    for direction, (ours, theirs, difference) in pointwise.race().items():
        assert difference < 1e-3  # the peer switches its boundary layers sharply
        faster(f"Sun-Zhang {direction}, 10,000 points", "brentq with the cascade cached", ours, theirs, 30)


def coriolis():
    meter, mass = LAB.meter("cmf100"), np.random.default_rng(0).uniform(1.1, 2.8, 1_000_000)
    bore, length = 0.647 * 0.0254, 38.17 * 0.0254
    ours, result = least(lambda: meter.predict(mass_flow=mass, density=998.0, dynamic_viscosity=1e-3), 7)
    theirs, expected = least(
        lambda: [fluids.one_phase_dP(m / 2, 998.0, 1e-3, bore, 1.524e-6, length) for m in mass.tolist()], 2
    )
    np.testing.assert_allclose(result[meter.model.losses[0]], expected, rtol=0.02)  # Haaland against Colebrook
    faster("Coriolis drop and its parts, 1 million rows", "fluids.one_phase_dP in a loop", ours, theirs, 15)


def uncertainty():
    columns, meter = {name: values[:100_000] for name, values in points(100_000).items()}, LAB.meter("fuel-meter")
    ours, result = least(lambda: meter.flow(uncertainty=True, **columns), 5)
    rows = list(zip(*(values[::20].tolist() for values in columns.values()), strict=True))
    theirs, expected = least(
        lambda: [[2 * flow.u for flow in peers.uncertain_chain(*row)[1].values()] for row in rows], 2
    )
    np.testing.assert_allclose(result["mass_flow_uncertainty"][::20], np.array(expected)[:, 1], rtol=1e-3)
    faster("Uncertainty, 100,000 rows", "GTC (every twentieth row, times 20)", ours, 20 * theirs, 50)


def point():
    at = ["--at", "frequency=1360 Hz", "--at", "temperature=135 degF", "--at", "pressure=450 psia"]
    ours, theirs = by_turns(
        lambda: command(*METERLAB, "flow", "fuel-meter", *at),
        lambda: command(sys.executable, "-c", "import scipy.optimize"),
        9,
    )
    longer("One point from the command line", "importing scipy.optimize", ours, theirs, 2)


if __name__ == "__main__":
    for folder in ("core", "plugins"):  # as an installation does
        compileall.compile_dir(TESTS.parent / folder, quiet=1)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")
    for job in (point, chain, csv, lee, airfoil, coriolis, uncertainty, archive):
        if not sys.argv[1:] or job.__name__ in sys.argv[1:]:
            job()
