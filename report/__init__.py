"""Figures and HTML reports."""

from .experiment_report import write_report

__all__ = ["write_report"]
