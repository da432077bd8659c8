from types import SimpleNamespace

from wayside.web.console.board import expiring_cache
from wayside.web.console.board.expiring_cache import ExpiringCache


def test_an_entry_ends_with_its_age_however_often_it_is_used(monkeypatch):
    cache, found = ExpiringCache(most=5, seconds=10), []
    monkeypatch.setattr(expiring_cache, "time", SimpleNamespace(monotonic=lambda: len(found) * 4))
    cache.put("reader", "cards")
    for _ in range(4):
        found.append(cache.get("reader"))
    assert found == ["cards", "cards", "cards", None]


def test_a_full_cache_drops_its_oldest_entry():
    cache = ExpiringCache(most=2, seconds=600)
    for key in "abc":
        cache.put(key, key)
    assert [cache.get(key) for key in "abc"] == [None, "b", "c"]
