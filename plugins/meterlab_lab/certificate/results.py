"""The results of one stage as a certificate gives them: rounded, in chosen units, and with what a reader must know."""

from collections.abc import Iterator
from pathlib import PurePath

import attrs
import numpy as np

from meterlab import Array
from meterlab_lab.labels import Units, fixed, noun, places, rounded, significant, title
from meterlab_lab.verification import REPEATS, Verification

_CONDITIONS = ("temperature", "pressure", "density", "kinematic_viscosity")
_RESOLVED = {"temperature": 1}  # decimal places; the other conditions keep four digits


@attrs.frozen
class Column:
    """Rounded numbers under a heading. `uncertainty` is expanded, and in the same unit."""

    key: str
    name: str
    si: str
    values: list[str]
    uncertainty: list[str] | None = None


def columns(found: Verification, units: Units) -> list[Column]:
    """The measured results, with a value for each set point."""
    share = found.uncertainty / 100

    def shown(key: str) -> Array:
        return units.values(found.mean(key), found.unit(key))

    def column(key: str, name: str = "", *, stated: bool = False) -> Column:
        """Rounded to the uncertainty of the error, which is given too if it is `stated`."""
        values = shown(key)
        widths = np.abs(values) * share
        uncertainty = significant(widths, 2) if stated else None
        return Column(key, name or title(key), found.unit(key), rounded(values, widths), uncertainty)

    made = [column(found.measures, "Reference flow")]
    made += [Column(key, title(key), found.unit(key), significant(shown(key), 3)) for key in found.varied]
    reads_flow = found.factor == "meter_factor"
    made.append(column(found.runs.meter.model.signal, "Indicated flow" if reads_flow else ""))
    if found.factor:
        made.append(column(found.factor, stated=True))
    if found.factor != "k_factor" and not _uncorrected(found):
        made.append(column("meter_flow", "Corrected flow" if reads_flow else "Meter's flow"))
    return [
        *made,
        Column("error", "Error", "%", rounded(found.error, found.uncertainty), significant(found.uncertainty, 2)),
        Column("repeatability", "Repeatability", "%", rounded(found.repeatability, found.uncertainty)),
    ]


def _uncorrected(found: Verification) -> bool:
    """Whether the meter reads out flow, and nothing is done to its readings."""
    table, signal = found.runs.table, found.runs.meter.model.signal
    return found.factor == "meter_factor" and np.allclose(table["meter_flow"], table[signal], rtol=1e-9, atol=0)


def conditions(found: Verification, units: Units) -> list[Column]:
    """The least and the greatest of each condition that the runs give."""
    table, made = found.runs.table, []
    for key in (*_CONDITIONS, *found.runs.meter.model.inputs):
        if key in table and not (key == "pressure" and _assumed_pressure(found)):
            ends = units.values(np.array([table[key].min(), table[key].max()]), table.unit(key))
            texts = [fixed(end, _RESOLVED.get(key, places(end, 4))) for end in ends.tolist()]
            made.append(Column(key, title(key), table.unit(key), texts))
    return made


def _assumed_pressure(found: Verification) -> bool:
    """Runs that give no pressure are worked at the atmosphere's, which is no measured condition."""
    table = found.runs.table
    return "atmosphere" in table and bool(np.all(table["pressure"] == table["atmosphere"]))


def setting(found: Verification, units: Units) -> str:
    """How the meter's signal was turned into flow."""
    if _uncorrected(found):
        return (
            "The meter's flow is the flow that it indicated, with no correction. To correct a reading, multiply it by "
            "the meter factor, which is the reference flow over the indicated flow."
        )
    meter = found.runs.meter
    name = PurePath(meter.name).name if meter.name.lower().endswith(".json") else meter.name
    words = f"The meter's flow is worked out with the model {meter.model.name}"
    words += "" if name[:1].isdigit() and " " in name else f" as set up in “{name}”"  # a bare K-factor has no name
    if calibration := meter.calibration:
        files = ", ".join(source.file for source in calibration.runs)
        words += f", fitted to {calibration.residuals.used} runs in {files}"
        words += f" of {calibration.date.isoformat()}" if calibration.date else ""
    if found.factor and not meter.body:
        table = found.runs.table
        signal, flow = table[meter.model.signal], table["meter_flow"]
        used = (signal[flow != 0] / flow[flow != 0]) ** (1 if found.factor == "k_factor" else -1)
        if np.ptp(used) < 1e-9 * used.max():
            unit = found.unit(found.factor)
            words += f", at a {noun(found.factor)} of {units.values(used, unit)[0]:.8g} {units.label(unit)}".rstrip()
    return words + (", and corrected for the expansion of its body." if meter.body else ".")


def cautions(found: Verification, left_out: tuple[int, ...]) -> Iterator[str]:
    """What limits the meaning of the results."""
    yield from found.cautions()
    if left_out:
        rows_named = f"row{'s' * (len(left_out) > 1)} {', '.join(map(str, left_out))}"
        yield f"The laboratory left out data {rows_named} of the runs."
    if count := found.runs.left_out:
        yield f"{count} of the recorded runs could not be used, and {'are' if count > 1 else 'is'} left out."
    for flag, rows in found.flags.masks().items():
        points = np.flatnonzero(rows) + 1
        yield f"Set point{'s' * (points.size > 1)} {', '.join(map(str, points))}: {flag.meaning}."
    if (between := _between(found)) is not None:
        yield (
            f"Between the set points, in this fluid, the fitted curve adds an expanded uncertainty of up to "
            f"{significant(np.array([between]), 2)[0]} % (k = 2) to that of the reference flow."
        )


def _between(found: Verification) -> float | None:
    """The most that a curve fitted to these runs may miss by, at them and halfway between them, in percent."""
    seen, calibration = found.runs.seen, found.runs.meter.calibration
    if not (found.runs.fitted and calibration and calibration.set_points()):
        return None
    rows = np.unique(found.labels, return_index=True)[1]
    flow = seen.flow[rows]
    paired = (np.diff(found.series) == 0) & (flow[1:] * flow[:-1] > 0)
    if not paired.any():
        return None
    halfway: Array = np.sign(flow[1:][paired]) * np.sqrt((flow[1:] * flow[:-1])[paired])
    flow, fluid = np.concatenate([flow, halfway]), seen.fluid[np.concatenate([rows, rows[1:][paired]])]
    spread = calibration.uncertainty(flow, fluid)["curve"]
    return 2 * float(np.nanmax(spread)) if np.isfinite(spread).any() else None


def budget(found: Verification) -> list[tuple[str, str, list[str]]]:
    """Each source with the type of its evaluation (JCGM 100:2008) and its size at every set point; then the sums."""
    finer = np.full(found.error.size, found.uncertainty.min() / 10)
    lines = [(name, "A" if name == REPEATS else "B", rounded(sizes, finer)) for name, sizes in found.budget.items()]
    if (found.counts == 1).all():
        lines.pop()
    return [*lines, ("Combined standard uncertainty", "", rounded(found.combined, finer))]


def coverage(found: Verification) -> list[str]:
    """The coverage factors."""
    return [fixed(each, 2) for each in found.coverage.tolist()]
