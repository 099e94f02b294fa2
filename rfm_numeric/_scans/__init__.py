"""One function over many cases, with results on disk that outlive the run."""

from .function_scan import read_scan, scan

__all__ = ["read_scan", "scan"]
