from collections.abc import Callable

from fastcg._core import Machine
from fastcg._layout import Vector

_Parts = tuple[list[Vector], list[Vector], Vector, Vector | None, float, int]

def parts(machine: Machine) -> _Parts: ...
def apply(
    S: list[Vector],
    Y: list[Vector],
    R: Vector,
    D: Vector | None,
    gamma: float,
    quarters: int,
    precondition: Callable[[Vector], Vector] | None,
    v: Vector,
) -> Vector: ...
