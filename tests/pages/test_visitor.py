from portcore.ui.frame import visitor
from portcore.ui.frame.visitor import Store


def test_each_visitor_finds_only_their_latest_file():
    store = Store()
    store.keep("ann", "a.csv", b"1")
    store.keep("ann", "b.csv", b"2")
    assert (store.find("ann"), store.find("bob")) == (("b.csv", b"2"), None)
    store.forget("ann")
    assert store.find("ann") is None


def test_a_full_store_drops_the_file_that_was_used_longest_ago():
    store = Store(most_bytes=10)
    store.keep("first", "a", bytes(4))
    store.keep("second", "b", bytes(4))
    store.find("first")
    store.keep("third", "c", bytes(4))
    assert [bool(store.find(who)) for who in ("first", "second", "third")] == [True, False, True]


def test_a_file_expires(monkeypatch):
    store, began = Store(most_seconds=60), visitor.time.monotonic()
    store.keep("ann", "a", b"1")
    assert store.find("ann")
    monkeypatch.setattr(visitor.time, "monotonic", lambda: began + 120)
    assert store.find("ann") is None
