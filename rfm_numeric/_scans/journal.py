"""A file of lines that one scan at a time appends to. A line counts once its line end is written."""

import codecs
import errno
import os
import sys
import weakref
from collections.abc import Iterator
from typing import BinaryIO, Self

from rfm_algebra import InputError

if sys.platform != "win32":
    import fcntl

_open_journals: "weakref.WeakSet[Journal]" = weakref.WeakSet()


def open_results(path: str, mode: str) -> BinaryIO:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is a directory or a device; the results of a scan need an ordinary file")
    try:
        return open(path, mode)  # type: ignore[return-value]
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from None


def starts_like(file: BinaryIO, start: bytes) -> bool:
    """Whether the file starts with these bytes, or was cut short within them."""
    file.seek(0)
    return start.startswith(file.read(len(start) + 3).removeprefix(codecs.BOM_UTF8)[: len(start)])


def complete_lines(file: BinaryIO) -> Iterator[tuple[int, int, bytes]]:
    """The number, offset and bytes of each line that is neither blank nor cut short."""
    file.seek(0)
    offset = 0
    for number, line in enumerate(file, start=1):
        if line.endswith(b"\n") and line.strip():
            yield number, offset, line.removeprefix(codecs.BOM_UTF8)
        offset += len(line)


def damaged(path: str, number: int) -> InputError:
    return InputError(
        f"{path}, line {number} is damaged or doubled; delete it, and the scan will do its case again"
    )


class Journal:
    """Opening locks the file. Nothing in it changes before the first `append`."""

    def __init__(self, path: str) -> None:
        self.path, self.file = path, open_results(path, "a+b")
        self._trimmed = False
        _open_journals.add(self)
        if sys.platform != "win32":
            try:
                fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:  # other errors come from file systems that have no locks
                if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
                    self.file.close()
                    raise InputError(
                        f"another scan is writing to {path}; let it finish, or choose another file"
                    ) from None

    def append(self, text: str) -> None:
        """Add whole lines, in place of a last one that was cut short."""
        if not self._trimmed:
            self.file.seek(0)
            self.file.truncate(sum(len(line) for line in self.file if line.endswith(b"\n")))
            self._trimmed = True
        self.file.write(text.encode(errors="backslashreplace"))
        self.file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self.file:
            os.fsync(self.file.fileno())


def release_inherited_locks() -> None:
    """A forked worker shares its parent's lock, and would hold it for a moment after the parent's death."""
    with open(os.devnull, "wb") as nothing:
        for journal in _open_journals:
            if not journal.file.closed:
                os.dup2(nothing.fileno(), journal.file.fileno())
