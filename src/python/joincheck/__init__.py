"""Tells you what a join will do before you run it.

report = joincheck.check(orders, customers, on="customer_id", expect="m:1")
report.rows("left")
report.raise_for_failure()
"""

from ._check import check
from ._report import CheckError, JoinFailure, Report

__all__ = ["CheckError", "JoinFailure", "Report", "check"]
