"""The node's Prometheus metrics. They ask for no token, so they count no private library."""

from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import (
    CollectorRegistry,
    Gauge,
    Histogram,
    ProcessCollector,
    start_http_server,
)

from massfed.errors import InputError
from massfed.net.addresses import check_port, split_address
from massfed_node.engine import Engine
from massfed_protos.rpc import LATENCY_BUCKETS


class Metrics:
    """One node's metrics: call times, the number of public records, and the process's own."""

    def __init__(self, engine: Engine) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self.calls = Histogram(
            "massfed_node_call_seconds",
            "Time to answer a call, waiting included.",
            ["rpc", "code"],
            buckets=LATENCY_BUCKETS,
            registry=self._registry,
        )
        records = Gauge("massfed_node_records", "Live public records.", registry=self._registry)
        records.set_function(lambda: sum(each.records for each in engine.view(False).libraries))

    @contextmanager
    def served(self, address: str) -> Iterator[None]:
        """Answer scrapes over HTTP while the block runs."""
        try:
            host, port = split_address(address)
        except InputError as error:
            raise InputError(error.cause, field="--metrics") from None
        check_port(host, port, "--metrics")
        server, _ = start_http_server(port, host, self._registry)
        try:
            yield
        finally:
            server.shutdown()
            server.server_close()
