"""Compares `ethogram tree` with BehaviorTree.CPP, tick for tick.

Each tick must give the same status, tick and halt the same leaves in the same order, leave the same blackboard, and
agree on whether the next tick is wanted at once.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import behaviortreepy as bt
import trees_random
from trees_random import Case

MAX_TICKS = 40
Tick = dict[str, Any]


class Mismatch(Exception):
    pass


def expect(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise Mismatch(f"{what}: ours {ours}, the library's {theirs}")


class Library:
    """One case in BehaviorTree.CPP, with leaves that do as our stand-ins do."""

    def __init__(self, case: Case) -> None:
        self.events: list[list[str]] = []
        self.turns: Counter[int] = Counter()
        self.factory = bt.BehaviorTreeFactory()
        for kind, results in case.actions.items():
            self.factory.register_simple_stateful_action(kind, self.leaf(results), self.leaf(results), self.halted)
        for kind, results in case.conditions.items():
            self.factory.register_simple_condition(kind, self.leaf(results))
        self.tree = self.factory.create_tree_from_text(case.xml)

    def leaf(self, results: list[str]) -> Callable[[Any], Any]:
        def tick(node: Any) -> Any:
            result = results[self.turns[node.uid()] % len(results)]
            self.turns[node.uid()] += 1
            self.events.append([node.name(), result])
            return getattr(bt.NodeStatus, result.upper())

        return tick

    def halted(self, node: Any) -> None:
        self.events.append([node.name(), "halted"])

    def tick(self) -> str:
        self.events = []
        try:
            return str(self.tree.tick_exactly_once().name.lower())
        except RuntimeError:
            return "error"

    def compare_blackboard(self, ours: dict[str, Any]) -> None:
        blackboard = self.tree.root_blackboard()
        for key, value in ours.items():
            theirs = blackboard.get_string(key) if isinstance(value, str) else blackboard.get_double(key)
            # JSON has no infinity.
            expect(f"the entry {key}", value, None if value is None and not math.isfinite(theirs) else theirs)

    def compare_tick(self, ours: Tick, following: Tick | None) -> None:
        expect("the status", ours["status"], self.tick())
        if ours["status"] == "error":
            # The library throws, and leaves its leaves running.
            ticked = [[event for event in side if event[1] != "halted"] for side in (ours["leaves"], self.events)]
            return expect("the leaves", *ticked)
        if ours["status"] == "skipped":
            return expect("the leaves", ours["leaves"][: len(self.events)], self.events)
        expect("the leaves", ours["leaves"], self.events)
        self.compare_blackboard(ours["blackboard"])
        woken = self.tree.sleep(0)
        if following and following["status"] != "halted":
            expect("a tick at once", following["seconds"] == ours["seconds"], woken)

    def compare_waiting(self, last: Tick) -> None:
        """We said that no more ticks were needed, so they must do nothing."""
        for _ in range(3):
            expect("a tick that we left out", ("running", []), (self.tick(), self.events))
            self.compare_blackboard(last["blackboard"])

    def compare_halt(self, ours: Tick) -> None:
        self.events = []
        # `halt_tree` would also run the `_onHalted` of nodes that are not running.
        self.tree.root_node().halt_node()
        expect("the halted leaves", ours["leaves"], self.events)
        self.compare_blackboard(ours["blackboard"])


def ours(binary: str, path: Path, case: Case) -> list[Tick]:
    path.write_text(case.xml)
    leaves = [f"--leaf={kind}={','.join(results)}" for kind, results in (case.actions | case.conditions).items()]
    command = [binary, "tree", str(path), "--json", "--trace", "--for=10s", f"--max-ticks={MAX_TICKS}", *leaves]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    if done.returncode not in (0, 1):
        raise Mismatch(f"exit status {done.returncode}\n{done.stderr}")
    trace: list[Tick] = json.loads(done.stdout)["trace"]
    return trace


def compare(case: Case, trace: list[Tick]) -> None:
    library = Library(case)
    try:
        for number, tick in enumerate(trace):
            try:
                if tick["status"] != "halted":
                    library.compare_tick(tick, trace[number + 1] if number + 1 < len(trace) else None)
                    continue
                if number < MAX_TICKS:
                    library.compare_waiting(trace[number - 1])
                library.compare_halt(tick)
            except Mismatch as mismatch:
                raise Mismatch(f"tick {number + 1}, {mismatch}") from None
    finally:
        # Its leaves refer back to `library`, so it would otherwise live on, with a thread for each timer.
        del library.tree, library.factory


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--trees", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    cases = {seed: trees_random.case(seed) for seed in range(args.first_seed, args.first_seed + args.trees)}
    totals: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        runs = {seed: pool.submit(ours, args.binary, Path(folder, f"{seed}.xml"), case) for seed, case in cases.items()}
        for seed, case in cases.items():
            try:
                trace = runs.pop(seed).result()
                compare(case, trace)
            except Mismatch as mismatch:
                totals["differ"] += 1
                details = f"\n{case.xml}\n{case.actions | case.conditions}" if totals["differ"] == 1 else ""
                print(f"seed {seed}: {mismatch}{details}")
                continue
            totals["ticks"] += len(trace)
            totals["errors"] += trace[-1]["status"] == "error"
            totals.update(event for tick in trace for _, event in tick["leaves"])
    print(
        f"{totals['differ']} of {args.trees} trees differ. The others had {totals['ticks']} ticks, in which leaves ran "
        f"on {totals['running']} times and were halted {totals['halted']} times; {totals['errors']} ended in an error."
    )
    return 1 if totals["differ"] or totals["halted"] < args.trees // 2 else 0


if __name__ == "__main__":
    sys.exit(main())
