"""A file that one scan at a time appends to."""

import errno
import io
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Generator, Iterable
from contextlib import suppress
from typing import BinaryIO, Self

from rfm_algebra import InputError

from .._progress import progress

if sys.platform != "win32":
    import fcntl

LINE_ENDS = ("\n", "\r")

_open_journals: "weakref.WeakSet[Journal]" = weakref.WeakSet()


def open_results(path: str, mode: str) -> BinaryIO:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is a directory or a device; the results of a scan need an ordinary file")
    try:
        return open(path, mode)  # type: ignore[return-value]
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from None


def text_blocks(
    path: str, file: BinaryIO, encoding: str, errors: str, length: int, start: int = 0
) -> Generator[str, None, None]:
    """Whole lines from the byte `start` on, about `length` characters at a time. The last may be unended."""
    size = file.seek(0, os.SEEK_END)
    file.seek(start)
    text = io.TextIOWrapper(file, encoding, errors, newline="")
    try:
        with progress(None, f"reading {os.path.basename(path)}", size, unit="B", unit_scale=True) as bar:
            while len(block := text.read(length)) == length:
                if not (block := block + text.readline()).endswith(LINE_ENDS):
                    break
                yield block
                bar.update(file.tell() - bar.n)
            yield block  # and no more, even if the file grows
    finally:
        if not file.closed:
            text.detach()


def damaged(path: str, number: int, cause: str = "") -> InputError:
    return InputError(
        f"{path}, line {number} is damaged or doubled{cause and f' ({cause})'}; mend it, or delete it and "
        "the scan will do its case again"
    )


def newer_version(path: str, version: object) -> InputError:
    return InputError(f"{path} has version {version} of the format, which is newer; upgrade rfm-casimir")


def other_scan(path: str, difference: str) -> InputError:
    return InputError(
        f"{path} holds a scan with other settings: {difference}; repeat the original call to resume it, or "
        "choose another file"
    )


class Journal:
    """Opening locks the file, and changes nothing in it."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._open()
        _open_journals.add(self)

    def _open(self) -> None:
        self.file = open_results(self.path, "a+b")
        self._place = os.path.realpath(self.path)  # the function may change the working directory
        self._can_be_found = self._is_in_place()  # not every file system numbers its files
        if sys.platform != "win32":
            try:
                fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:  # other errors come from file systems that have no locks
                if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
                    self.file.close()
                    raise InputError(
                        f"another scan is writing to {self.path}; let it finish, or choose another file"
                    ) from None

    def _is_in_place(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self.file.fileno()), os.stat(self._place))
        except OSError:
            return False

    def cut(self, size: int) -> None:
        """Drop what follows the first `size` bytes: the scan's own unfinished last line, if anything."""
        if size < os.fstat(self.file.fileno()).st_size:
            self.file.truncate(size)

    def _require_in_place(self) -> None:
        if self._can_be_found and not self._is_in_place():
            raise InputError(
                f"{self.path} was moved, deleted or saved by another program while the scan wrote to it; "
                "with the file in its place, the same call resumes the scan"
            )

    def append(self, data: bytes) -> None:
        self._require_in_place()
        self.file.write(data)
        self.file.flush()

    def replace(self, content: Iterable[bytes]) -> None:
        """Give the file another content, which may be read from it meanwhile: all at once or not at all."""
        folder, name = os.path.split(self._place)
        descriptor, draft = tempfile.mkstemp(prefix=f"{name}.", dir=folder)
        try:
            with open(descriptor, "wb") as copy:
                copy.writelines(content)
                copy.flush()
                os.fsync(descriptor)
            self._require_in_place()
            shutil.copymode(self._place, draft)
            if sys.platform == "win32":  # which cannot replace an open file
                self.file.close()
            try:
                os.replace(draft, self._place)
            finally:
                self.file.close()
                self._open()
        finally:
            with suppress(FileNotFoundError):
                os.remove(draft)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self.file.closed:
            with self.file:
                os.fsync(self.file.fileno())


def _release_inherited_locks() -> None:
    """A forked process shares its parent's locks, and would hold them for as long as it lives."""
    for journal in _open_journals:
        if not journal.file.closed:
            with open(os.devnull, "wb") as nothing:
                os.dup2(nothing.fileno(), journal.file.fileno(), inheritable=False)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_release_inherited_locks)
