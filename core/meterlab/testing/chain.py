"""The check of a model inside the core: from flow to signal and back, as `predict` and `flow` work it."""

import numpy as np

from meterlab.metering.chain import predict_block, reduce_block
from meterlab.metering.installation import Installation, Stated
from meterlab.metering.point import as_measured
from meterlab.metering.readings import makers
from meterlab.metering.screening import Raised
from meterlab.metering.uncertainty.expansion import expanded
from meterlab.metering.uncertainty.influences import COVERAGE, influences
from meterlab.metering.uncertainty.nominal import Nominal
from meterlab.spec.component import declared
from meterlab.spec.glossary import MEASURED, RESERVED
from meterlab.spec.model import MeterModel
from meterlab.testing.subject import MIXED, ROWS, Subject, as_columns, conditions_for, fluid_of, require, trial_flows

_SAME, _STATED = 1e-7, 1e-3


def whole_chain(subject: Subject) -> None:
    """`flow` gives back the volume or mass flow that `predict` was given, with the uncertainty that was stated."""
    model: MeterModel = subject.example
    meter = Installation(model=model, extrapolate=True, uncertainty={"calibration": Stated(_STATED, relative=True)})
    trial = conditions_for(model, MIXED.copy())
    conditions, fluid = as_columns(trial), fluid_of(trial)
    flows = {name: as_measured(trial_flows(model, ROWS), declared(model).measures, name, fluid) for name in MEASURED}
    for given, flow in flows.items():
        predicted = predict_block(meter, {given: flow, **conditions}, Raised(ROWS, extrapolate=True))
        readings = [{model.signal: predicted[model.signal]}]
        if makers(model) and all(name in predicted for name in makers(model)):
            readings.append({name: predicted[name] for name in makers(model)})
        for reading in readings:
            columns, raised = conditions | reading, Raised(ROWS, extrapolate=True)
            nominal = Nominal.of(meter, columns, reduce_block(meter, columns, raised, terms=True))
            results = expanded(nominal, influences(meter, columns)[0], raised)
            judged = np.isfinite(predicted[model.signal])
            for flag, rows in raised.items():
                judged &= ~rows if flag.name in ("at_step", "stopped") else True
            require(judged.any(), "`predict` gives no signal on any trial row. Mend flags(), or set example_flows.")
            for name, true in flows.items():
                width = COVERAGE * _STATED * np.abs(true)
                require(
                    np.allclose(results[name][judged], true[judged], rtol=_SAME, atol=0)
                    and np.allclose(results[f"{name}_uncertainty"][judged], width[judged], rtol=1e-4, atol=0),
                    f"`flow`, from {' and '.join(reading)}, does not give the {name} behind `predict`. See that "
                    "respond(), invert() and signal_from() agree, and that only a two-way meter's signal is negative.",
                )
    if (name := model.axis.name) in RESERVED and name in (own := flows | conditions):
        position = model.position(flows[declared(model).measures], predicted[model.signal], fluid)
        require(
            np.allclose(position, own[name], rtol=_SAME, atol=0),
            f"the axis is named {name}, and position() gives something else. Rename the axis.",
        )
