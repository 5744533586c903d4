"""What the scoreboard needs to know of a problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]


@dataclass(frozen=True)
class Problem:
    """Minimise `fg(x)[0]`, whose gradient is `fg(x)[1]`, from `x0` within `(lower, upper)`."""

    fg: Objective
    x0: np.ndarray
    bounds: tuple[np.ndarray, np.ndarray] | None = None
