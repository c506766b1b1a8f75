import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed_gateway.middleware import rate_limit
from massfed_gateway.middleware.rate_limit import BURST_SECONDS, TokenBuckets
from tests.support.network import gateway

NODES = "/api/v1/nodes"


def codes(front, forwarded):
    headers = [{"X-Forwarded-For": each} if each else {} for each in forwarded]
    return [front.request(NODES, headers=each).status for each in headers]


def test_a_client_past_its_limit_is_told_when_to_return(good_node, tmp_path):
    with gateway({"a": good_node}, tmp_path, rate_limit=0.01) as front:
        # With no proxy configured, the header is the client's own word.
        assert codes(front, ["192.0.2.1", "192.0.2.2"]) == [200, 429]
        refusal = front.request(NODES)
        assert 0 < refusal.json()["retry_after"] == int(refusal.headers["Retry-After"]) <= 100
        assert front.request("/healthz").status == front.request("/readyz").status == 200


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ("192.0.2.1", "203.0.113.9, 192.0.2.1", "192.0.2.2"),
        ("192.0.2.1, 198.51.100.7", "192.0.2.1:4711", "192.0.2.2, 198.51.100.7"),
        ("2001:db8::1", "[2001:db8::2]:80", "2001:db8:1::1"),
        ("192.0.2.1", "::ffff:192.0.2.1", "nonsense"),
    ],
)
def test_behind_a_proxy(good_node, tmp_path, monkeypatch, first, same, other):
    monkeypatch.setattr(rate_limit, "REQUESTS_PER_SECOND", 0.01)
    proxies = ("127.0.0.1", "198.51.100.0/24")
    with gateway({"a": good_node}, tmp_path, trusted_proxies=proxies) as front:
        assert codes(front, [first, same, other]) == [200, 429, 200]
        assert codes(front, [None] * 3) == [200] * 3


@given(st.floats(0.1, 5), st.lists(st.floats(0, 0.3), min_size=60, max_size=120))
def test_a_bucket_allows_its_burst_and_rate_and_no_more(rate, gaps):
    buckets, now, allowed = TokenBuckets(rate), 0.0, 0
    for gap in gaps:
        now += gap
        wait = buckets.take("a", now)
        allowed += not wait
    assert int(rate * BURST_SECONDS) <= allowed <= rate * (BURST_SECONDS + now) + 1e-3
    assert not wait or not buckets.take("a", now + wait)


def test_memory_is_bounded_and_a_busy_client_is_not_forgotten():
    buckets = TokenBuckets(0.01, capacity=10)
    buckets.take("busy", 0)
    for number in range(1000):
        assert not buckets.take(str(number), 0) and buckets.take("busy", 0)
    assert len(buckets) == 10


def test_a_long_shared_search_fits_in_an_address(good_node, tmp_path):
    with gateway({"a": good_node}, tmp_path) as front:
        assert front.request(f"/healthz?peaks={'1' * 250_000}").status == 200
