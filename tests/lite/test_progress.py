import io
import re
import sys
import time

import pytest

from fsnet_lite.cli import progress as module
from fsnet_lite.cli.progress import showing_progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def wait_for(pattern, stream):
    deadline = time.monotonic() + 30
    while not re.search(pattern, stream.getvalue()):
        assert time.monotonic() < deadline, stream.getvalue()
        time.sleep(0.01)


def test_a_log_of_quick_work_has_one_line_for_each_step(capsys):
    with showing_progress() as progress:
        progress("listing")
        for done in range(100):
            progress("reading", done, 100)
    assert capsys.readouterr().err == "listing\nreading: 0/100\n"


def test_a_log_goes_on_while_a_step_tells_nothing(monkeypatch):
    monkeypatch.setattr(module, "_SECONDS_BETWEEN_LINES", 0.02)
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    with showing_progress() as progress:
        wait_for(r"working, \d+ s so far\n", log)
        progress("reading", 0, 9)
        progress("reading", 4, 9)
        wait_for(r"reading: 4/9, \d+ s so far\n", log)
        progress.show_time_left("about 5 s left")
        wait_for("reading: 4/9, about 5 s left\n", log)
    at_the_end = log.getvalue()
    time.sleep(0.1)
    assert log.getvalue() == at_the_end


@pytest.mark.parametrize("step", [None, ("reading", 9, 9)])
def test_a_terminals_clock_runs_before_the_first_step_and_after_a_full_bar(step, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with showing_progress() as progress:
        if step:
            progress(*step)
        wait_for(f"{step[0] if step else 'working'}[^\r]*0:00:(?!00)", terminal)
