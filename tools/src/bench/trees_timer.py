"""Ticks the tree in the first argument as often as the second says, then prints its status and the seconds taken."""

import sys
import time

import behaviortreepy

factory = behaviortreepy.BehaviorTreeFactory()
tree = factory.create_tree_from_text(sys.argv[1])
tick = tree.tick_exactly_once
status = tick()
start = time.perf_counter()
for _ in range(int(sys.argv[2])):
    status = tick()
print(status.name.lower(), time.perf_counter() - start)
