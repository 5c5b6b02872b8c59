import threading

import numpy as np
import pytest

from assayio.sources.serial.driver.link import BadFrame, InstrumentFault, Link
from assayio.sources.serial.protocols import PROTOCOLS
from assayio.sources.serial.settings import SerialSettings

PAUSE = b""
GOOD = b"11,22,33\n"


def listen(*arrivals, **keys):
    """Each frame's outcome, as (sample, values) or the reason for dropping it; and what was sent."""
    waiting, outcomes, sent = list(arrivals), [], []
    settings = SerialSettings(type="serial", url="wire", protocol="lines", axis=[1, 2, 3], **keys)

    def receive():
        if not waiting:
            raise InstrumentFault
        return waiting.pop(0)

    link = Link(receive, sent.append, 60, threading.Event())
    driver = PROTOCOLS["lines"].driver(settings, link, outcomes.append)
    driver.set_up()
    while True:
        try:
            outcomes.extend((spectrum.sample, spectrum.y.tolist()) for spectrum in driver.acquire())
        except BadFrame as damage:
            outcomes.append(str(damage))
        except InstrumentFault:
            return outcomes, sent


def kept(*arrivals, **keys):
    return [outcome[1] for outcome in listen(*arrivals, **keys)[0] if isinstance(outcome, tuple)]


@pytest.mark.parametrize(
    ("line", "sample"),
    [
        (b"1.5,-2,3e2\n", ""),
        (b"1.5,-2,300,\n", ""),
        (b"1.5, -2, 300\r\n", ""),
        (b"1.5 -2  300\r", ""),
        (b"1,5;-2;300\n", ""),
        (b"batch 7\t1.5\t-2\t300\n", "batch 7"),
        ("Öl-1,1.5,-2,300\n".encode(), "Öl-1"),
    ],
)
def test_the_usual_spellings_of_a_line(line, sample):
    assert listen(PAUSE, line)[0] == [(sample, [1.5, -2, 300])]


def test_a_missing_reading_is_left_to_the_calibration():
    np.testing.assert_array_equal(kept(PAUSE, b"nan,2,3\n"), [[np.nan, 2, 3]])


def test_a_numeric_id_must_be_declared():
    assert "set sample_id = true" in listen(PAUSE, b"007,1,2,3\n")[0][0]
    assert listen(PAUSE, b"007,1,2,3\n", sample_id=True)[0] == [("007", [1, 2, 3])]
    assert kept(PAUSE, b"a,1,2,3\n", sample_id=False) == []


@pytest.mark.parametrize(
    "line",
    [b"1,2", b"1,2,3,4", b"1,,3", b"1,2_0,3", b"1,2 2,3", b"1,\x0c2,3", "1,\u0662,3".encode(), b"a,2,3"],
)
def test_a_malformed_line_is_dropped_alone(line):
    outcomes, _ = listen(PAUSE, line + b"\n" + GOOD)
    assert isinstance(outcomes[0], str)
    assert outcomes[1:] == [("", [11, 22, 33])]


@pytest.mark.parametrize("missed", range(1, len(GOOD)))
def test_opening_in_the_middle_of_a_line_never_gives_a_wrong_spectrum(missed):
    assert kept(GOOD[missed:], GOOD) == [[11, 22, 33]]


def test_the_first_line_is_kept_if_the_port_was_quiet_before_it():
    assert kept(PAUSE, GOOD) == [[11, 22, 33]]
    assert kept(b"2,33", PAUSE, GOOD) == [[11, 22, 33]]


@pytest.mark.parametrize("stump", [b"44,5", b"\xff\x00", b"boot v1.2, ready"])
def test_a_whole_line_after_a_stump_and_a_pause_is_kept_and_the_stump_counted(stump):
    outcomes, _ = listen(PAUSE, stump, PAUSE, GOOD)
    assert isinstance(outcomes[0], str)
    assert outcomes[1:] == [("", [11, 22, 33])]


def test_a_line_may_stall_except_where_that_makes_its_start_unclear():
    assert kept(PAUSE, b"11,2", PAUSE, b"2,33\n") == [[11, 22, 33]]
    assert kept(PAUSE, b"1", PAUSE, b"1,22,33\n", GOOD) == [[11, 22, 33]]


@pytest.mark.parametrize("line", [b"1\n1,22,33\n", b"a,1\r1,22,33\n"])
def test_a_stray_line_end_in_the_first_number_is_noticed(line):
    assert kept(PAUSE, line, GOOD) == [[11, 22, 33]]


def test_a_cut_last_number_is_noticed_if_lines_close_with_a_separator():
    closed = b"11,22,33,\n"
    assert kept(PAUSE, closed * 3, b"11,22,3\n", closed) == [[11, 22, 33]] * 4


def test_the_tail_of_an_endless_line_is_no_spectrum():
    outcomes, _ = listen(PAUSE, b"9" * 400, b"1,2,3\n", GOOD)
    assert "no line ended within 352 bytes" in outcomes[0]
    assert outcomes[2:] == [("", [11, 22, 33])]


def test_an_echo_and_an_acknowledgement_may_precede_the_answer():
    outcomes, sent = listen(PAUSE, b"> READ 1\r\nOK\r\n", PAUSE, GOOD, command="READ 1")
    assert outcomes == [("", [11, 22, 33])]
    assert sent[0] == b"READ 1\r\n"


@pytest.mark.parametrize(
    ("keys", "request_"), [({"command": "S\r"}, b"S\r"), ({"command": "S", "command_end": ""}, b"S")]
)
def test_the_commands_ending_can_be_chosen(keys, request_):
    assert listen(PAUSE, **keys)[1] == [request_]
