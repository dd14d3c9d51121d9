"""Write dn15-simulated.csv to the current folder: runs simulated by the airfoil model, not measured.

The rotor is the DN15 of Sun and Zhang, given an invented friction and a lead 1 % longer than its drawing's.
"""

import attrs
import numpy as np

import meterlab

LIQUIDS = [(1.0, 998.0), (2.0, 1015.0), (4.0, 1030.0), (8.0, 1040.0), (16.0, 1042.0)]  # cSt, kg/m³
FLOWS = np.geomspace(5, 100, 14).round(3)  # L/min
NOISE = 3e-4  # the standard deviation of the frequency, relative

rotor = attrs.evolve(meterlab.load().meter("tianjin-dn15").model, lead_factor=1.01, friction_torque=2e-6)
viscosity, density = np.repeat(LIQUIDS, FLOWS.size, axis=0).T
flow = np.tile(FLOWS, len(LIQUIDS))
runs = meterlab.Meter(model=rotor).predict(
    volume_flow=flow / 60e3, kinematic_viscosity=viscosity * 1e-6, density=density
)
frequency = runs["frequency"] * np.random.default_rng(15).normal(1, NOISE, flow.size)

np.savetxt(
    "dn15-simulated.csv",
    np.column_stack([flow, frequency, viscosity, density]),
    fmt=["%g", "%.4f", "%g", "%g"],
    delimiter=",",
    header="volume_flow [L/min],frequency [Hz],kinematic_viscosity [cSt],density [kg/m^3]",
    comments="",
)
