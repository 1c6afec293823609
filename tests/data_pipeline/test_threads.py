import threading

import pytest

from data_pipeline.threads import BorrowedThreads, in_parallel, meanwhile


def thread_of(pool):
    return pool.submit(threading.current_thread).result()


def test_threads_serve_again_but_never_two_borrowers_at_once():
    with BorrowedThreads(1) as outer, BorrowedThreads(1) as inner:
        first = thread_of(outer)
        assert thread_of(inner) is not first
    with BorrowedThreads(1) as pool:
        assert thread_of(pool) is first


def test_another_process_gets_threads_of_its_own(monkeypatch):
    with BorrowedThreads(1) as pool:
        first = thread_of(pool)
    monkeypatch.setattr("os.getpid", lambda: -1)
    with BorrowedThreads(1) as pool:
        assert thread_of(pool) is not first


def test_steps_that_have_not_started_can_be_dropped():
    pool, started, go_on = BorrowedThreads(1), threading.Event(), threading.Event()
    running = pool.submit(lambda: (started.set(), go_on.wait()))
    waiting = pool.submit(int)
    waiting.add_done_callback(lambda _: go_on.set())
    started.wait()
    pool.shutdown(cancel_futures=True)
    assert (running.done(), running.cancelled(), waiting.cancelled()) == (True, False, True)


def test_a_step_runs_during_a_block_and_has_ended_after_it():
    in_block, seen = threading.Event(), []
    with meanwhile(lambda: seen.append(in_block.wait(60))):
        in_block.set()
    assert seen == [True]


def test_the_error_of_a_step_is_raised_at_the_end_of_the_block():
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0):
        pass


@pytest.mark.parametrize("count", [0, 1, 9])
def test_nested_steps_keep_their_order(count):
    found = in_parallel(lambda x: in_parallel(lambda y: x - y, range(3)), iter(range(count)))
    assert found == [[x, x - 1, x - 2] for x in range(count)]


def test_a_failed_step_fails_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda x: 1 / x, [1, 0, 2])
