"""The gateway's Prometheus metrics. Those of nodes are read off the members at each scrape."""

from collections.abc import Iterator
from typing import get_args

from aiohttp import web
from msgspec.structs import astuple
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from massfed.api.nodes import Status
from massfed_gateway.federation.federation import Federation
from massfed_gateway.federation.member import Member
from massfed_gateway.federation.upstream import Upstream
from massfed_protos.rpc import LATENCY_BUCKETS


class Metrics(Collector):
    """The gateway's Prometheus registry, with request timings and the state of each node."""

    def __init__(self, federation: Federation) -> None:
        self._federation = federation
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        self.requests = Histogram(
            "massfed_gateway_request_seconds",
            "Time to answer an HTTP request.",
            ["route", "status"],
            buckets=LATENCY_BUCKETS,
            registry=self.registry,
        )

    def collect(self) -> Iterator[Metric]:
        federation = self._federation
        up = _gauge("node_up", "Whether the latest probe succeeded.", "node")
        records = _gauge("node_records", "Live records, as last reported.", "node")
        whole = _gauge("node_complete", "Whether it has all its libraries, and current.", "node")
        outdated = _gauge("node_needs_upgrade", "Whether it is older than the gateway.", "node")
        failing = _gauge("node_failing_replicas", "Servers that are down or behind.", "node")
        calls = _counter("node_calls", "Calls to a node, by outcome.", "node", "status")
        waited = _counter("node_wait_seconds", "Time that those calls took.", "node")
        waiting = _gauge("node_waiting_libraries", "Left out until they are allowed.", "node")
        for info, is_up, _ in map(astuple, federation.states()):
            up.add_metric([info.name], is_up)
            whole.add_metric([info.name], not info.missing)
            records.add_metric([info.name], info.records)
            outdated.add_metric([info.name], info.needs_upgrade)
            failing.add_metric([info.name], len(info.failing_replicas))
            waiting.add_metric([info.name], len(info.waiting))
        called: list[Member | Upstream] = [*federation.members, *federation.upstreams]
        for each in called:
            waited.add_metric([each.name], each.waited_ms / 1000)
            for status in get_args(Status):
                calls.add_metric([each.name, status], each.outcomes[status])
        incomplete = _counter("incomplete_answers", "Fan-outs that some node missed.")
        incomplete.add_metric([], federation.incomplete)
        clashes = _gauge("clashes", "Accessions under which nodes serve different texts.")
        clashes.add_metric([], federation.clashes.count or 0)
        refused = _gauge("registry_refused", "Whether the registry's latest edit was refused.")
        refused.add_metric([], federation.registry_refused)
        yield self._expiry()
        yield from (
            up,
            whole,
            records,
            outdated,
            failing,
            waiting,
            calls,
            waited,
            incomplete,
            clashes,
            refused,
        )

    def _expiry(self) -> Metric:
        """For each node and role of certificate, the first to expire. The gateway's has no node."""
        gauge = _gauge("certificate_expiry_timestamp_seconds", "When it expires.", "node", "role")
        by_node = {
            member.name: [each for link in member.certificates for each in link.known]
            for member in self._federation.members
        }
        for name, known in (by_node | {"": self._federation.own_certificates}).items():
            for role in sorted({each.role for each in known}):
                first = min(each.time for each in known if each.role == role)
                gauge.add_metric([name, role], first.timestamp())
        return gauge


METRICS = web.AppKey("metrics", Metrics)


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"massfed_gateway_{name}", meaning, labels=labels)


def _counter(name: str, meaning: str, *labels: str) -> CounterMetricFamily:
    return CounterMetricFamily(f"massfed_gateway_{name}", meaning, labels=labels)
