"""Writes the simulated runs and log of FT-101, an invented meter that follows the extended Lee model."""

from pathlib import Path

import numpy as np

import meterlab
from meterlab_lee import ExtendedLee

HERE = Path(__file__).parent
GALLON, PSI, ATMOSPHERE = 3.785411784e-3, 6894.757293168, 101325.0


def kelvin(fahrenheit):
    return (fahrenheit + 459.67) / 1.8


def main():
    lab, generator = meterlab.load(HERE / "registry.toml"), np.random.default_rng(101)
    model = ExtendedLee(
        bore=0.0127,
        blades=4,
        ideal_factor=1.71e6,
        laminar_drag=2.1e6,
        turbulent_drag=(9.0e4, -2.13e5),
        transition_start=4400.0,
        transition_end=4400.0,
        static_drag=0.004,
        viscous_drag=0.5,
    )

    def frequency(fluid, gpm, fahrenheit, psig, noise):
        meter = meterlab.Meter(model=model, fluid=lab.fluid(fluid))
        conditions = {"temperature": kelvin(fahrenheit), "pressure": psig * PSI + ATMOSPHERE}
        exact = meter.predict(volume_flow=gpm * GALLON / 60, **conditions)["frequency"]
        return exact * (1 + noise * generator.standard_normal(gpm.size))

    def write(name, header, columns, formats):
        np.savetxt(HERE / name, np.column_stack(columns), formats, ",", header=header, comments="")

    gpm = np.repeat(np.geomspace(0.8, 25, 14), 3) * (1 + 0.002 * generator.standard_normal(42))
    fahrenheit = np.round(80 + 0.4 * generator.standard_normal(42), 1)
    hertz = frequency("stoddard", gpm, fahrenheit, 30.3, 2e-4)
    header = "Flow Rate [gal/min],Frequency [Hz],Temp [degF],Pressure [psig]"
    write(
        "ft101-runs-simulated.csv",
        header,
        [gpm, hertz, fahrenheit, np.full(42, 30.3)],
        ["%.5f", "%.3f", "%.1f", "%.1f"],
    )

    time = np.arange(0, 300.5, 0.5)  # a start, idle, a climb to full power and a shutdown
    gpm = np.interp(
        time, [0, 5, 9, 60, 70, 130, 140, 230, 240, 290, 293, 300], [0, 0, 3, 3, 12, 12, 19, 19, 3, 3, 0, 0]
    )
    fahrenheit, psig = np.round(75 + 45 * (1 - np.exp(-time / 120)), 1), np.round(40 + 20 * gpm, 1)
    hertz = frequency("jet-a", gpm, fahrenheit, psig, 1e-3)
    header = "Time [s],FT101,TT101,PT101"
    write("engine-log-simulated.csv", header, [time, hertz, fahrenheit, psig], ["%.1f", "%.2f", "%.1f", "%.1f"])


if __name__ == "__main__":
    main()
