import time

from portcore.ui.frame.visitor import Store, Upload

FIRST, SECOND, THIRD = (Upload.of(name, name.encode() * 4) for name in "abc")


def test_each_visitor_finds_only_their_own_files():
    store = Store()
    store.keep("ann", FIRST)
    store.keep("ann", SECOND)
    assert (store.find("ann", None), store.find("ann", FIRST.digest)) == (SECOND, FIRST)
    assert store.find("bob", FIRST.digest) is None
    store.forget("ann", FIRST.digest)
    assert (store.find("ann", FIRST.digest), len(store)) == (None, 1)


def test_a_full_store_drops_the_file_that_was_used_longest_ago():
    store = Store(most_bytes=10)
    store.keep("first", FIRST)
    store.keep("second", SECOND)
    store.find("first", None)
    store.keep("third", THIRD)
    assert [bool(store.find(who, None)) for who in ("first", "second", "third")] == [True, False, True]


def test_an_expired_file_leaves_memory_though_nobody_comes():
    store = Store(most_seconds=0.5)
    store.keep("ann", FIRST)
    assert len(store) == 1
    deadline = time.monotonic() + 30
    while len(store) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(store) == 0
