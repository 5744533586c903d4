"""Run methods over test problems under one judge, and compare them."""

from fastcg.benchmark._comparison import Comparison, Totals
from fastcg.benchmark._harness import run
from fastcg.benchmark._profile import Profile
from fastcg.benchmark._record import Run

__all__ = ["Comparison", "Profile", "Run", "Totals", "run"]
