"""The names of columns, and the SI unit that each has inside meterlab.

`delta_K` and `delta_Pa` are differences, which take no offset from °F or from a gauge unit.
"""

from collections.abc import Mapping
from types import MappingProxyType

# The columns of meters that read out flow. They are newer than the first plugins, which may give them other meanings.
READ_OUT: Mapping[str, str] = MappingProxyType(
    {
        "indicated_volume_flow": "m^3/s",
        "indicated_mass_flow": "kg/s",
        "indicated_base_volume_flow": "base_m^3/s",
        "meter_factor": "",
    }
)

UNITS: Mapping[str, str] = MappingProxyType(
    {
        "time": "s",
        "duration": "s",
        "frequency": "Hz",
        "pulses": "",
        "pulse_total": "",
        "pressure_drop": "delta_Pa",
        **READ_OUT,
        "volume_flow": "m^3/s",
        "base_volume_flow": "m^3/s",
        "mass_flow": "kg/s",
        "lhv_mass_flow": "kg/s",
        "temperature": "K",
        "pressure": "Pa",
        "atmosphere": "Pa",
        "density": "kg/m^3",
        "kinematic_viscosity": "m^2/s",
        "dynamic_viscosity": "Pa*s",
        "k_factor": "pulses/m^3",
        "reynolds": "",
    }
)

# Columns that only runs have. Elsewhere these words are free for other meanings.
RUN_UNITS: Mapping[str, str] = MappingProxyType(
    {
        "volume": "m^3",  # caught during the run
        "mass": "kg",
        "indicated_volume": "m^3",  # by which the meter's register advanced
        "indicated_mass": "kg",
        "mass_k_factor": "pulses/kg",
        "roshko": "Hz/(m^2/s)",
        "error": "%",  # indicated less reference, over reference
    }
)

MEASURED = ("volume_flow", "mass_flow")  # what a model may measure
# The ways in which a flow may be given, with the units in which each is read. Only the last takes Nm3/h or scfm.
FLOWS: Mapping[str, str] = MappingProxyType(
    {name: UNITS[name] for name in MEASURED} | {"base_volume_flow": "base_m^3/s"}
)

# The columns that say what the fluid is doing.
CONDITIONS = ("temperature", "pressure", "atmosphere", "density", "kinematic_viscosity", "dynamic_viscosity")

RESULTS = ("volume_flow", "base_volume_flow", "mass_flow", "lhv_mass_flow")
# What a correlation passes on, which runs carry beside their columns.
PASSED_ON = ("atmospheric_density", "base_density", "speed_of_sound")
# The columns whose meaning is the core's, whatever a plugin calls its own.
RESERVED = frozenset((*RESULTS, *CONDITIONS, "time", "duration", "pulses", "pulse_total", "flags"))
