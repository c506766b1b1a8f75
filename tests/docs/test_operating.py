"""The manual names every key of the registry and every metric."""

import re

from massfed_gateway.federation.registry_file import NodeTable
from tests.support.manual import page_text
from tests.support.network import gateway

MANUAL = page_text("setting-up.md") + page_text("monitoring.md")


def test_every_key_and_metric(good_node, tmp_path):
    with gateway({"a": good_node}, tmp_path) as front:
        scraped = front.request("/metrics").body.decode()
    metrics = re.findall(r"^# TYPE (massfed\S+)", scraped, re.MULTILINE)
    assert metrics
    assert [
        name for name in (*NodeTable.__struct_fields__, *metrics) if f"`{name}`" not in MANUAL
    ] == []
