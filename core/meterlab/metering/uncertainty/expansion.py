"""Uncertainty by the GUM's linear method (JCGM 100:2008, section 5), for any model."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from meterlab.metering.screening import Raised
from meterlab.metering.uncertainty.influences import COVERAGE, FIT, Influence
from meterlab.metering.uncertainty.nominal import Nominal
from meterlab.numerics.arrays import Array
from meterlab.spec.component import declared
from meterlab.spec.flags import Flag
from meterlab.spec.glossary import RESULTS
from meterlab.spec.table import Table
from meterlab.tables.given import Columns

Components = Mapping[str, Mapping[str, Array]]  # for each flow, its signed change for one deviation of each source
_COMPONENT = "±"
NO_UNCERTAINTY = Flag("no_uncertainty", "the model has no answer beside this row, so its sensitivity is unknown")


def expanded(nominal: Nominal, sources: Sequence[Influence], raised: Raised, components: bool = False) -> Columns:
    """The results with an expanded uncertainty after each flow. A row at rest has none."""
    results, parts = nominal.results, {}
    variances = {name: np.zeros(raised.rows) for name in RESULTS if name in results}
    common: Array | float = 0.0  # the relative variance of errors that change every flow alike
    for index, influence in enumerate(sources):
        if (share := nominal.share(influence)) is not None:
            common = common + share * share
            if not components:
                continue
        for name, change in nominal.contribution(influence).items():
            if share is None:
                variances[name] += change * change
            if components:
                parts[f"{name}{_COMPONENT}{influence.name}{f' {index}' * (influence.name == FIT)}"] = change
    for name, variance in variances.items():
        variance += common * np.square(results[name])
    moving = np.abs(nominal.flow) > 0
    raised.add(NO_UNCERTAINTY, moving & np.isnan(variances[declared(nominal.meter.model).measures]))
    raised.notes += nominal.understated()
    joined = {}
    for name, values in results.items():
        joined[name] = values
        if name in variances:
            joined[f"{name}_uncertainty"] = np.where(moving, COVERAGE * np.sqrt(variances[name]), np.nan)
    return joined | parts


def split_components(table: Table) -> tuple[Table, dict[str, dict[str, Array]]]:
    """A result without its components, and those: for each flow, its signed change for one deviation of each source.

    A component is NaN in a row that is blank or at rest.
    """
    parts: dict[str, dict[str, Array]] = {}
    for name, values in table.columns.items():
        flow, mark, source = name.partition(_COMPONENT)
        if mark:
            parts.setdefault(flow, {})[source] = values
    return attrs.evolve(table, columns={k: v for k, v in table.columns.items() if _COMPONENT not in k}), parts
