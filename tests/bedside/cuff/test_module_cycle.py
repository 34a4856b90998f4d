"""The SunTech driver against each answer that its sources leave open."""

import pytest

from pwvtui.bedside.cuff.status import Phase
from pwvtui_drivers.suntech import codec
from pwvtui_drivers.suntech.codec import Letter, ModuleResult
from pwvtui_drivers.suntech.emulator import SunTechEmulator
from tests.bedside.cuff.bench import Bench

ACCEPTED, FINISHED = Letter.ACCEPTED, Letter.FINISHED
RESULT = ModuleResult(115, 74, 85, 88)
SET_180 = codec.encode_initial_pressure(180)


class Quirky(SunTechEmulator):
    """`instead` lists, for a command, what answers it the first times. A function may also obey it."""

    def __init__(self, arm, clock, result, instead, **replies):
        super().__init__(arm, lambda _: result, clock=clock, **replies)
        self.commands, self._instead = [], {command: list(turns) for command, turns in instead.items()}

    def _obey(self, command):
        self.commands.append(command)
        obey = super()._obey
        turn = self._instead[command].pop(0) if self._instead.get(command) else lambda replies: replies
        return turn(obey(command)) if callable(turn) else turn


def module(result=RESULT, instead=None, **replies):
    return Bench(
        "suntech", make_emulator=lambda arm, clock: Quirky(arm, clock, result, instead or {}, **replies)
    )


QUIRKS = {
    "O and K": {},
    "O alone": {"setting_replies": [ACCEPTED]},
    "K alone": {"setting_replies": [FINISHED]},
    "the setting's K before the start's O": {"instead": {codec.MEASURE_ADULT: [lambda o: [FINISHED, *o]]}},
    "the setting's K after the start's O": {"instead": {codec.MEASURE_ADULT: [lambda o: [*o, FINISHED]]}},
    "the start's O lost": {"instead": {codec.MEASURE_ADULT: [lambda _: []]}},
    "the setting's answer lost": {"instead": {SET_180: [[]]}},
    "garbled": {"instead": {SET_180: [[Letter.GARBLED]], codec.READ_RESULT: [[Letter.GARBLED], []]}},
    "polls unanswered": {"instead": {codec.READ_PRESSURE: [lambda reply: reply, [], []] * 100}},
}


@pytest.mark.parametrize("quirk", QUIRKS.values(), ids=QUIRKS)
def test_the_modules_result_comes_through_one_start(quirk):
    with module(**quirk) as bench:
        bench.start()
        result = bench.finish()
    assert bench.runner.fault is None
    assert (result.systolic_mmhg, result.diastolic_mmhg, result.mean_mmhg, result.grade) == (
        115,
        74,
        88,
        "good",
    )
    assert max(bench.order.reading.polled.mmhg) == pytest.approx(180, abs=4)
    assert bench.emulator.commands.count(codec.MEASURE_ADULT) == 1
    assert set(bench.emulator.commands) == {
        SET_180,
        codec.MEASURE_ADULT,
        codec.READ_PRESSURE,
        codec.READ_RESULT,
        codec.ABORT,
    }


def test_a_busy_module_is_asked_again():
    with module(instead={codec.MEASURE_ADULT: [[Letter.BUSY]] * 3}) as bench:
        bench.start()
        assert bench.finish().systolic_mmhg == 115


def test_a_module_that_stays_busy_is_given_up():
    with module(instead={codec.MEASURE_ADULT: [[Letter.BUSY]] * 100}) as bench:
        bench.start()
        assert bench.finish() is None
    assert "stays busy" in bench.runner.fault


def test_a_sleeping_module_is_woken():
    with module() as bench:
        bench.emulator.asleep = True
        bench.start()
        bench.until_phase(Phase.DEFLATING)
    assert codec.STAY_AWAKE in bench.emulator.commands


@pytest.mark.parametrize("replies", [[], [Letter.ABORTED], [Letter.ABORTED, FINISHED]])
def test_an_abort_gives_no_reading_however_it_is_answered(replies):
    with module(abort_replies=replies) as bench:
        bench.start()
        bench.until_phase(Phase.DEFLATING)
        bench.runner.stop()
        assert bench.finish() is None
    assert (bench.order.stopped, bench.runner.fault) == (True, None)


def test_an_abort_that_is_lost_is_repeated():
    with module(instead={codec.ABORT: [[Letter.GARBLED]]}) as bench:
        bench.start()
        bench.until_phase(Phase.DEFLATING)
        bench.runner.stop()
        assert not bench.emulator.venting
        bench.until(lambda: bench.emulator.venting, 0.5)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (ModuleResult(120, 80, 60, 90, error=2), "erratic"),
        (ModuleResult(), "0/0"),
        (ModuleResult(70, 90), "70/90"),
    ],
)
def test_values_with_an_error_or_without_sense_are_rejected(result, words):
    with module(result) as bench:
        bench.start()
        pressure = bench.finish()
    assert (pressure.grade, pressure.systolic_mmhg) == ("rejected", None)
    assert words in pressure.reasons[0]


@pytest.mark.parametrize(
    ("result", "words"), [(RESULT, "an old one"), (ModuleResult(error=90), "supply voltage")]
)
def test_a_module_that_finishes_without_inflating_is_a_fault(result, words):
    with module(
        instead={codec.MEASURE_ADULT: [[ACCEPTED, FINISHED]], codec.READ_RESULT: [[result]]}
    ) as bench:
        bench.start()
        assert bench.finish() is None
    assert words in bench.runner.fault


def test_a_lost_finish_is_a_fault_and_no_result_is_read():
    with module() as bench:
        bench.start()
        bench.until_phase(Phase.DEFLATING)
        bench.emulator._finish = lambda _: None
        assert bench.finish() is None
    assert "never reported the end" in bench.runner.fault
    assert codec.READ_RESULT not in bench.emulator.commands
