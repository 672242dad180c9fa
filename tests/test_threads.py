"""Timers, on a clock that the test moves."""

from mecgeo import threads
from mecgeo.threads import ThreadPool, Timer, ignore, parallel_map, time_is_up


def test_time_is_up_after_the_limit_and_only_inside_the_timer(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(threads, "monotonic", lambda: now[0])
    with Timer(5) as timer:
        now[0] = 104.9
        assert not time_is_up() and not timer.cut_short
        now[0] = 105.0
        assert time_is_up() and timer.cut_short
    assert not time_is_up()


def test_work_that_never_heard_that_time_was_up_is_not_cut_short():
    with Timer() as outer:
        with Timer() as whole:
            assert not time_is_up()
            outer.stop()
        assert not outer.cut_short
        with Timer() as cut:
            assert time_is_up()
    assert (whole.cut_short, cut.cut_short, outer.cut_short) == (False, True, True)


def test_threads_work_under_their_callers_timer():
    with Timer() as timer, ThreadPool() as pool:
        timer.stop()
        assert pool.run([lambda advance: time_is_up()] * 3, ignore) == [True] * 3
        assert parallel_map(lambda _: time_is_up(), range(3)) == [True] * 3
    assert timer.cut_short
