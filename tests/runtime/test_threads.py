import threading
import time

import pytest

from wrapbench.runtime.progress import in_threads, keeping_threads


@pytest.mark.parametrize("threads", ["1", "2", "5"])
def test_each_item_is_done_once_and_in_order_even_if_it_shares_out_work(threads, monkeypatch):
    monkeypatch.setenv("WRAPBENCH_THREADS", threads)
    done, before = [], set(threading.enumerate())

    def work(item):
        done.append(item)
        return sum(in_threads(abs, range(item)))

    with keeping_threads():
        assert list(in_threads(work, range(40))) == [n * (n - 1) // 2 for n in range(40)]
    assert sorted(done) == list(range(40))
    assert set(threading.enumerate()) <= before


def test_no_work_goes_on_after_an_error(monkeypatch):
    monkeypatch.setenv("WRAPBENCH_THREADS", "3")
    begun, ended = [], []

    def work(item):
        if item == 4:
            raise KeyError(item)
        begun.append(item)
        time.sleep(0.005)
        ended.append(item)

    with keeping_threads():
        with pytest.raises(KeyError):
            list(in_threads(work, range(100)))
        assert sorted(begun) == sorted(ended)
        assert len(begun) < 12
