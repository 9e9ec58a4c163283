import numpy as np
import pytest

from gaitd.daemon.inbox import BACKLOG_S, Inbox
from gaitd.drivers.reconnect import Disconnected
from gaitd.signals import Block, joined
from tests.support.walkers import INFO


def test_a_full_inbox_drops_and_counts_samples_but_keeps_news():
    inbox, second = Inbox(), np.zeros((100, 3), np.float32)
    inbox.put(INFO)
    for number in range(int(BACKLOG_S) + 7):
        inbox.put(Block(100 * number, second))
    inbox.put(Disconnected("unplugged"))
    inbox.close()
    items = [item for item, _ in inbox.take()]
    assert (len(items), items[-1], inbox.dropped_samples) == (BACKLOG_S + 2, Disconnected("unplugged"), 700)
    assert inbox.take() is None


def rows(first, end):
    return Block(first, np.arange(first, end, dtype=np.float32)[:, None])


def test_joining_keeps_every_row_and_gap_in_order():
    blocks = [rows(0, 2), rows(2, 4), rows(5, 7), rows(7, 9), rows(9, 12), rows(12, 13)]
    seen = [(block.index, block.samples.ravel().tolist()) for block in joined(blocks, enough_rows=5)]
    assert seen == [(0, [0, 1, 2, 3]), (5, [5, 6, 7, 8, 9, 10, 11]), (12, [12])]


def after_one_turn(block):
    wakes = []
    inbox = Inbox(lambda: wakes.append(1))
    inbox.put(INFO)
    inbox.put(block)
    inbox.take()
    return inbox, wakes


def stamped(first, end, shift_s=0.0):
    return Block(first, rows(first, end).samples, np.arange(first, end) / INFO.rate_hz + shift_s)


@pytest.mark.parametrize(
    ("make", "news"),
    [
        (rows, rows(2, 10)),
        (rows, rows(9, 10)),
        (rows, Disconnected("unplugged")),
        (stamped, stamped(2, 10)),
        (stamped, stamped(2, 3, 1.0)),
        (stamped, stamped(2, 3, -1.0)),
        (stamped, stamped(2, 3, np.nan)),
    ],
    ids=["enough", "gap", "fault", "enough stamped", "clock ahead", "clock back", "no time"],
)
def test_a_consumer_that_wants_more_rows_is_woken_once_by_them_or_by_news(make, news):
    inbox, wakes = after_one_turn(make(0, 1))
    inbox.want(9)
    inbox.put(make(1, 2))
    assert (len(wakes), inbox.rows_lacking) == (1, 8)
    inbox.put(news)
    assert len(wakes) == 2
    inbox.put(make(10, 30))
    assert (len(wakes), len(inbox.take())) == (2, 3)


def test_what_came_during_a_turn_or_with_the_end_asks_for_another():
    inbox, wakes = after_one_turn(rows(0, 1))
    inbox.want(50)
    inbox.put(rows(1, 10))
    inbox.want(5)
    assert len(wakes) == 2
    inbox.close()
    assert len(inbox.take()) == 1
    assert (len(wakes), inbox.take()) == (3, None)
