"""A long wait is shown on a terminal, and nowhere else."""

import io
import threading

from rfm_numeric._progress import stopwatch


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if text.strip():
            self.written.set()
        return super().write(text)


def test_a_terminal_sees_the_time_pass(monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with stopwatch("waiting"):
        terminal.written.wait()
    assert "waiting: 00:" in terminal.getvalue()


def test_a_file_sees_nothing(capsys):
    with stopwatch("waiting"):
        threading.Event().wait(1.3)
    assert capsys.readouterr().err == ""
