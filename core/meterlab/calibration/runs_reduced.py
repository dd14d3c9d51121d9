"""Runs read back through a meter: the flow that it gives for each one's signal."""

from typing import TypeVar

import attrs

from meterlab.calibration.runs import RunSet
from meterlab.metering.chain import reduce_block
from meterlab.metering.installation import Installation, models_of
from meterlab.metering.screening import evaluate
from meterlab.spec.glossary import CONDITIONS, PASSED_ON
from meterlab.spec.table import Table

M = TypeVar("M", bound=Installation)


def in_form_for(meter: M, runs: RunSet) -> M:
    """The meter, with that form of its model which suits the runs."""
    models = {type(model): model for model in models_of(meter)}
    return attrs.evolve(meter, model=models[runs.form_among(list(models))], forms=())


def reduced(meter: Installation, runs: RunSet) -> Table:
    """The meter's result in each run. Runs carry their fluid's properties, so the meter's own fluid has no part."""
    bare, columns = attrs.evolve(meter, fluid=None, rated=None), runs.columns_for(meter.body)
    names = (meter.model.signal, *CONDITIONS, *PASSED_ON, *runs.inputs)
    known = {name: columns[name] for name in names if name in columns}
    with runs.needs_explained():
        return evaluate(lambda part, raised: reduce_block(bare, part, raised), known, meter.extrapolate)
