"""`make chaos`. Exits with 1 if any check fails."""

import argparse
import os
import random
import signal
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from benchmarks.chaos.cluster import Gateway, Node, Server, free_ports, run_command
from benchmarks.chaos.mishaps import mishaps
from benchmarks.chaos.phases import Check, Plan, Upstream, faults, losses
from benchmarks.chaos.world import World, fill

FULL = Plan(
    nodes=16,
    answers=10_000,
    deadline=0.5,
    mirrored_deadline=5,
    mishap_nodes=3,
    mishap_answers=90_000,
    relayed_nodes=9,
    lateness=0.25,
    return_seconds=5,
)
SHORT = Plan(
    nodes=3,
    answers=1000,
    deadline=1,
    mirrored_deadline=15,
    mishap_nodes=3,
    mishap_answers=1000,
    relayed_nodes=5,
    lateness=3,
    return_seconds=20,
)
"""Judges answers as strictly, but allows for a machine that is busy with other work."""


def report(title: str, checks: Iterable[Check]) -> bool:
    print(title, flush=True)
    done = list(checks)
    for check in done:
        print(f"  {check.what:26}{check.found}{'' if check.passed else '  FAILED'}", flush=True)
    return all(check.passed for check in done)


class Cluster:
    """A world's processes, which all end with the stack."""

    def __init__(self, folder: Path, nodes: int, stack: ExitStack) -> None:
        self._folder, self._stack = folder, stack
        self.world, self._ports = World(folder, nodes, random.Random(1)), free_ports(2 * nodes)
        self.mirrors: list[Node] = []
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            self.origins = list(pool.map(self._origin, self.world.libraries, self._ports))

    def add_mirrors(self) -> None:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            ports = self._ports[len(self.origins) :]
            self.mirrors = list(pool.map(self._mirror, self.origins, ports))

    def gateway(self, name: str, deadline: float) -> Server:
        addresses = {node.history.name: [node.address] for node in self.origins}
        for each in self.mirrors:
            addresses[each.history.name].append(each.address)
        front = Gateway(self._folder, name, deadline)
        for node, each in addresses.items():
            front.add_node(node, *each)
        return _started(front, self._stack)

    def _origin(self, name: str, port: int) -> Server:
        history = self.world.libraries[name]
        store = fill(self._folder / f"{name}.db", history.editions[0])
        return _started(Node(history, store, port), self._stack)

    def _mirror(self, node: Node, port: int) -> Server:
        store = node.store.with_suffix(".mirror.db")
        run_command("node", "mirror", store, node.address)
        return _started(Node(node.history, store, port), self._stack)


def _started(server: Server, stack: ExitStack) -> Server:
    stack.callback(server.kill)
    server.start()
    return server


def run_outages(plan: Plan, folder: Path, stack: ExitStack) -> bool:
    cluster = Cluster(folder, plan.nodes, stack)
    front = cluster.gateway("single", plan.deadline)
    passed = report(f"{plan.nodes} nodes", faults(plan, cluster.world, front, cluster.origins))
    front.kill()
    cluster.add_mirrors()
    front = cluster.gateway("mirrored", plan.mirrored_deadline)
    checks = losses(plan, cluster.world, front, cluster.origins)
    return report("With a mirror of each", checks) and passed


def run_mishaps(plan: Plan, folder: Path, stack: ExitStack) -> bool:
    cluster = Cluster(folder, plan.mishap_nodes, stack)
    cluster.add_mirrors()
    front = cluster.gateway("mirrored", plan.mirrored_deadline)
    checks = mishaps(plan, cluster.world, front, cluster.origins, cluster.mirrors)
    return report(f"Mishaps among {plan.mishap_nodes} mirrored nodes", checks)


def run_relayed(plan: Plan, folder: Path, stack: ExitStack) -> bool:
    """The first node listens. Of each further four, two have joined the gateway, and two are behind
    its upstream, where one listens and one has joined."""
    world = World(folder, plan.relayed_nodes, random.Random(2))
    *ports, front_port, upstream_port = free_ports(plan.relayed_nodes + 2)
    front = Gateway(folder, "front", plan.deadline, front_port)
    front.add_upstream(upstream := Gateway(folder, "upstream", plan.deadline, upstream_port))
    nodes, behind = [], []
    for number, (name, history) in enumerate(world.libraries.items()):
        owner = upstream if number and number % 4 in (0, 3) else front
        if listens := number == 0 or number % 4 == 3:
            owner.add_node(name, f"127.0.0.1:{ports[number]}")
        store = fill(folder / f"{name}.db", history.editions[0])
        nodes.append(Node(history, store, ports[number] if listens else owner.invite(name)))
        behind += nodes[-1:] * (owner is upstream)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for servers in ([upstream], behind, [front], [n for n in nodes if n not in behind]):
            list(pool.map(lambda server: _started(server, stack), servers))
    checks = faults(plan, world, front, nodes, Upstream(upstream, behind))
    return report(f"{plan.relayed_nodes} nodes, joined or behind an upstream", checks)


RUNS = {"outages": run_outages, "relayed": run_relayed, "mishaps": run_mishaps}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.chaos")
    parser.add_argument("--short", action="store_true", help="few nodes and answers, for CI")
    parser.add_argument("--only", choices=RUNS, help="just these phases")
    options = parser.parse_args()
    plan = SHORT if options.short else FULL
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    passed = True
    for run in [RUNS[options.only]] if options.only else RUNS.values():
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            passed &= run(plan, Path(folder), stack)
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
