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

from benchmarks.chaos.cluster import Node, Server, free_ports, gateway, run_command
from benchmarks.chaos.phases import Check, Plan, faults, losses
from benchmarks.chaos.world import World, fill

FULL = Plan(
    nodes=16, answers=10_000, deadline=0.5, mirrored_deadline=5, lateness=0.25, return_seconds=5
)
SHORT = Plan(nodes=3, answers=1000, deadline=1, mirrored_deadline=15, lateness=3, return_seconds=20)
"""Judges answers as strictly, but allows for a machine that is busy with other work."""


def report(title: str, checks: Iterable[Check]) -> bool:
    print(title, flush=True)
    done = list(checks)
    for check in done:
        print(f"  {check.what:26}{check.found}{'' if check.passed else '  FAILED'}", flush=True)
    return all(check.passed for check in done)


def run(plan: Plan, folder: Path, stack: ExitStack) -> bool:
    def started(server: Server) -> Server:
        stack.callback(server.kill)
        server.start()
        return server

    def original(name: str, port: int) -> Server:
        history = world.libraries[name]
        return started(Node(history, fill(folder / f"{name}.db", history.editions[0]), port))

    def mirror(node: Node, port: int) -> Server:
        store = node.store.with_suffix(".mirror.db")
        run_command("node", "mirror", store, node.address)
        return started(Node(node.history, store, port))

    world, ports = World(folder, plan.nodes, random.Random(1)), free_ports(2 * plan.nodes)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        nodes = list(pool.map(original, world.libraries, ports))
    addresses = {node.history.name: [node.address] for node in nodes}
    front = started(gateway(folder, "single", addresses, plan.deadline))
    passed = report(f"{plan.nodes} nodes", faults(plan, world, front, nodes))
    front.kill()

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        mirrors = list(pool.map(mirror, nodes, ports[plan.nodes :]))
    for each in mirrors:
        addresses[each.history.name].append(each.address)
    front = started(gateway(folder, "mirrored", addresses, plan.mirrored_deadline))
    return report("With a mirror of each", losses(plan, world, front, nodes)) and passed


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.chaos")
    parser.add_argument("--short", action="store_true", help="3 nodes and 1,000 answers, for CI")
    plan = SHORT if parser.parse_args().short else FULL
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        passed = run(plan, Path(folder), stack)
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
