"""Model files: a manifold, a theory and a metric in TOML. docs/command-line.md defines the format."""

from .reader import ModelFile, read_model

__all__ = ["ModelFile", "read_model"]
