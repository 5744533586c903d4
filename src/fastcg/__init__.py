"""Minimise smooth functions of many variables."""
