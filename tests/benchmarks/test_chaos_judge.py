"""The fault run can fail: its judge sees each kind of wrong answer."""

import copy
import random

from benchmarks.chaos import world as chaos
from tests.support.network import network
from tests.support.statuses import SEARCH_PATH


def test_the_judge(tmp_path, monkeypatch):
    monkeypatch.setattr(chaos, "_QUERIES", 10)
    world = chaos.World(tmp_path, 2, random.Random(1))
    first, second = world.libraries.values()
    number = next(n for n, query in enumerate(world.queries) if not query["filters"])
    with network(tmp_path, first.editions[0], second.editions[0]) as front:
        right = front.ok(SEARCH_PATH, world.queries[number])
    for node, name in zip(right["nodes"], world.libraries, strict=True):
        node["name"] = name

    def verdict(change=lambda answer: None):
        change(answer := copy.deepcopy(right))
        return world.fault_in(number, answer, 10, 11)

    assert verdict() == ""
    assert "differs" in verdict(lambda answer: answer["hits"].pop(0))
    assert "differs" in verdict(lambda answer: answer["hits"][0].update(score=0.123))
    assert "not listed" in verdict(lambda answer: answer["nodes"].pop())
    assert verdict(lambda a: a["nodes"][0].update(status="timeout")) == "wrongly complete"

    def partly(answer, **more):
        answer["nodes"][0].update(status="error", **more)
        answer["complete"] = False

    first.origin.begin(frozenset(range(len(first.editions))), at=1)
    assert verdict() == ""
    first.origin.end(at=2)
    assert "differs" in verdict()
    assert verdict(lambda answer: partly(answer, outdated=[first.name])) == ""
    assert "differs" in verdict(lambda answer: partly(answer, lacking=[first.name]))
    first.mishaps = [[3, 4]]
    assert "sound node" in verdict(lambda answer: partly(answer, outdated=[first.name]))
    first.outages.append([9, 12])
    assert "was down" in verdict()
