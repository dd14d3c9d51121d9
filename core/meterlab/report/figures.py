"""The one figure that tells most about a study, a meter or a sweep."""

from collections.abc import Iterable, Sequence

import attrs
from matplotlib.figure import Figure

from meterlab.metering.calibrated.record import Source
from meterlab.metering.installation import Installation
from meterlab.report.charts import study as charts
from meterlab.report.charts.chart import Chart
from meterlab.report.charts.drawing import figure_of
from meterlab.report.charts.meter import meter_chart
from meterlab.report.charts.tables import table_chart
from meterlab.spec.table import Table
from meterlab.study.result import StudyResult
from meterlab.units.conversion import System


def study_charts(study: StudyResult, system: System) -> list[Chart]:
    """The candidates over the runs; or the swept curves; or the calibrations that should agree."""
    if study.curves is not None:
        return list(charts.sweeps(study, system))
    placed = charts.placed_runs(study, system)
    return [charts.calibrations(study, placed) if study.residuals is None else charts.comparison(study, placed)]


def study_figure(study: StudyResult, system: System) -> Figure:
    """Those charts as one."""
    first, *rest = study_charts(study, system)
    whole = attrs.evolve(first, panels=[panel for chart in (first, *rest) for panel in chart.panels])
    return _titled(figure_of(whole, system), marked(study.title, (), study.sources))


def meter_figure(meter: Installation, system: System) -> Figure:
    """A meter's curve, with the set points and the uncertainty of any calibration."""
    return _titled(figure_of(meter_chart(meter, system), system), marked(meter.name, [meter]))


def curves_figure(
    table: Table, varied: Sequence[str], y: str, title: str, system: System, joined: bool = True
) -> Figure:
    """One column against the last of those that were varied, with a series for each case of the others."""
    return figure_of(table_chart(table, varied[-1], y, varied[:-1], system, title=title, joined=joined), system)


def marked(title: str, meters: Iterable[Installation], sources: Iterable[Source] = ()) -> str:
    """A title that says so if any of these files, or of these meters' runs, is simulated."""
    runs = [*sources, *(source for meter in meters if meter.calibration for source in meter.calibration.runs)]
    unsaid = any(source.simulated for source in runs) and "simulated" not in title.lower()
    return f"{title} (simulated runs)".strip() if unsaid else title


def _titled(figure: Figure, title: str) -> Figure:
    if title:
        figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold", parse_math=False)
    return figure
