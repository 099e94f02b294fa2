"""Files that users bring and take away."""

from .group_files import parse_group, read_group, write_group

__all__ = ["parse_group", "read_group", "write_group"]
