"""Compiled functions as the loop needs them: addresses, and what keeps them alive."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray


class Native(NamedTuple):
    """An objective made of the C functions of fastcg.h. An address of 0 is a missing one."""

    both: int = 0
    value: int = 0
    gradient: int = 0
    data: int = 0  # for `both` and `value`
    gradient_data: int = 0
    size: int | None = None  # the only n that the functions may be given
    owners: tuple[object, ...] = ()
    # Raises what the function could not, given the x at which it gave up, its role and problem.
    explain: Callable[[NDArray[Any], int, int], object] | None = None
