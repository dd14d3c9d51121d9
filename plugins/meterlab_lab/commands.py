"""The commands. Each loads what it needs when it is run, since every start of meterlab imports this module."""

from pathlib import Path
from typing import Annotated, Literal

from meterlab import Argument, InputError, Lab, Meter, MeterRuns, Output, Table

Plot = Annotated[Output | None, Argument("Draw it in a .png, .svg or .pdf file.", suffixes=(".png", ".svg", ".pdf"))]
Reference = Annotated[str | None, Argument('That of the reference flow, as "0.05 % (k=2)".')]


def verify(
    meter: Annotated[
        Meter, Argument("The meter, as it stands. For one that reads out flow, uncorrected, write readout.")
    ],
    runs: Annotated[MeterRuns, Argument("Runs, in any form that `fit` reads.")],
    *,
    tolerance: Annotated[str | None, Argument('The error allowed, as "0.25 %" or "0.1 % + 0.5 kg/h".')] = None,
    reference_uncertainty: Reference = None,
    rule: Annotated[
        Literal["simple", "guard-band", "non-binary"], Argument("The decision rule of ILAC G8.")
    ] = "simple",
    plot: Plot = None,
    units: Literal["si", "metric", "us"] = "metric",
) -> Table:
    """Check a meter as it stands against runs: its error at each set point, and whether that passes."""
    from meterlab_lab.verification import verification

    found = verification(runs, tolerance, reference_uncertainty, rule)
    if plot:
        from meterlab_lab import charts
        from meterlab_lab.labels import Units

        heading = "Simulated runs" * any("simulated" in path.name.lower() for path in runs.inputs)
        plot.write(charts.errors({meter.name: found}, Units(units), plot.suffix, heading))
    return found.table()


def history(
    lab: Lab,
    calibrations: Annotated[list[Path], Argument("Calibration files of one meter.")],
    *,
    date: Annotated[list[str] | None, Argument('The day of a file that holds none, as "old.json=2019-06-01".')] = None,
    reference_uncertainty: Annotated[
        str | None, Argument('That of the reference flow, as "0.05 % (k=2)", in place of what the files hold.')
    ] = None,
    years: Annotated[
        float | None, Argument("The years between calibrations, for the drift allowance, if not as so far.")
    ] = None,
    plot: Plot = None,
    units: Literal["si", "metric", "us"] = "metric",
) -> list[Table]:
    """Compare a meter's calibrations over the years: its shifts, its drift, and the allowance to state for it."""
    from meterlab_lab.drift import History, dated

    if runs := next((path for path in calibrations if path.suffix.lower() in (".csv", ".tsv", ".xlsx")), None):
        raise InputError(
            f"{runs}: this is a table, and history compares calibration files. Fit each table of runs first, as in "
            f'meterlab fit "{runs}" --date YYYY-MM-DD -o "{runs.with_suffix(".json")}".'
        )
    files = [(path, lab.calibration(path)) for path in calibrations]
    found = History.of(dated(files, date or ()), reference_uncertainty)
    tables = found.tables(years)
    if plot:
        from meterlab_lab import charts
        from meterlab_lab.labels import Units

        plot.write(charts.control(found, Units(units), plot.suffix))
    return tables


def certify(
    lab: Lab,
    job: Annotated[Path, Argument("The job's TOML file. `meterlab demo` copies out certificate.toml.")],
    *,
    output: Annotated[
        list[Output],
        Argument(
            "The certificate: .pdf, .html, or .xml for a digital one. Repeat it for several.",
            suffixes=(".pdf", ".html", ".xml"),
        ),
    ],
) -> Table:
    """Write a calibration certificate, with the results as found and as left."""
    from meterlab_lab.certificate.issue import issue

    return issue(lab, job, output)
