"""The model's physics, as kernels."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.model.dynamics import actuate as _actuate
from platoon_mpc.model.dynamics import travel as _travel
from platoon_mpc.model.vehicle import limits, resistance
from platoon_mpc.model.vehicle import resistance_slope as _resistance_slope

travel = kernel(_travel)
actuate = kernel(_actuate)
modelled_resistance = kernel(resistance)
resistance_slope = kernel(_resistance_slope)
command_limits = kernel(limits)
