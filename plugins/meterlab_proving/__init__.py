"""From a calibrator's readings to calibration runs (SAE ARP4990 section 6.1)."""

from collections.abc import Callable, Sequence

from meterlab import Table, hookimpl
from meterlab_proving.prover import prove
from meterlab_proving.scale import weigh


@hookimpl
def meterlab_commands() -> list[Callable[..., Table | Sequence[Table]]]:
    return [prove, weigh]
