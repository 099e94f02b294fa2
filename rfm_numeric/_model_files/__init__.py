"""Model files: a manifold, a theory and a metric in TOML. docs/model-files.md defines the format."""

from .reader import ModelFile, read_model
from .writer import model_text

__all__ = ["ModelFile", "model_text", "read_model"]
