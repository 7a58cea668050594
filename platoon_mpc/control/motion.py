"""The model's physics, as kernels."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.records import Record
from platoon_mpc.model.dynamics import actuate as _actuate
from platoon_mpc.model.dynamics import travel as _travel

travel = kernel(_travel)
actuate = kernel(_actuate)


@kernel
def modelled_resistance(car: Record, speed: float) -> float:
    """Deceleration in m/s² from drag and rolling: c₂v² + c₃g."""
    return car.drag * speed * speed + car.rolling
