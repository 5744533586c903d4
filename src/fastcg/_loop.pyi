from collections.abc import Callable

from fastcg._core import Machine
from fastcg._functions import Function
from fastcg._layout import Vector

class Loop:
    machine: Machine
    on_poll: Callable[[int, float, float], object] | None
    def __init__(
        self,
        machine: Machine,
        both: Function | None,
        value: Function | None,
        gradient: Function | None,
        preconditioner: Function | None,
        rule: Callable[..., tuple[float, float, float]] | None,
        callback: Callable[..., bool] | None,
        history: bool,
        size: int,
    ) -> None: ...
    def start(self, x0: Vector) -> None: ...
    def run(self, pause: float = ...) -> bool: ...
    def pop_failure(self) -> BaseException | None: ...
    def summary(self) -> list[float]: ...
    def best(self) -> tuple[Vector, Vector]: ...
    def recorded_history(self) -> Vector: ...
