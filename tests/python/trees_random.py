"""Writes seeded random behaviour trees that BehaviorTree.CPP 4.8 runs the same way every time.

The library's timers run on the wall clock, so every time here is either zero or too long to come.
"""

from __future__ import annotations

import random
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

NEVER = "3600000"
COLOURS = ["red", "green", "blue"]
# The library gives an entry the type of the first port that names it, so each sort of port has its own key.
START = "a := 0; b := 1; x := 0.5; n := 2; m := 0; i := 0; s := 'red'; t := 'none'; @g := 0"
SHARED = ["a", "b", "x", "n", "m", "i", "s", "t", "c"]
CHAINS = ["Sequence", "Fallback", "AsyncSequence", "AsyncFallback", "SequenceWithMemory"]
REACTIVE = ["ReactiveSequence", "ReactiveFallback"]
PLAIN_DECORATORS = ["Inverter", "ForceSuccess", "ForceFailure", "KeepRunningUntilFailure"]


@dataclass
class Case:
    """A file, and the results that each kind of action and condition gives in turn."""

    xml: str
    actions: dict[str, list[str]]
    conditions: dict[str, list[str]]


class Writer:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.actions: dict[str, list[str]] = {}
        self.conditions: dict[str, list[str]] = {}
        self.subtrees: list[str] = []
        self.own_keys: list[str] = []
        self.count = 0
        self.hook_chance = self.random.choice([0.0, 0.1, 0.3])

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, *choices: str) -> str:
        return self.random.choice(choices)

    def key(self) -> str:
        return self.pick("a", "b", "@g", *self.own_keys)

    def whole(self, depth: int = 2) -> str:
        if depth == 0 or self.chance(0.3):
            return self.pick(self.key(), self.key(), "i", "m", "0", "1", "2", "3", "0x2", "true")
        left, middle, right = (self.whole(depth - 1) for _ in range(3))
        return self.pick(
            f"({left} + {right})",
            f"({left} - {middle} * {right})",
            # Without the inner brackets, 4.8 would subtract from the right.
            f"(({left} - {middle}) - {right})",
            f"({left} | {middle} & {right})",
            f"({left} ^ {right})",
            f"(-{left})",
            f"(~{left})",
            f"({self.test(0)} ? {left} : {right})",
        )

    def test(self, depth: int = 1) -> str:
        if depth > 0 and self.chance(0.4):
            left, right = self.test(depth - 1), self.test(depth - 1)
            return self.pick(f"{left} && {right}", f"{left} || {right}", f"!({left})")
        sign = self.pick("==", "!=", "<", ">", "<=", ">=")
        return self.pick(
            f"{self.key()} {sign} {self.whole(depth)}",
            f"({self.key()} & 1) == {self.pick('0', '1')}",
            f"0 <= {self.key()} < 3",
            f"x / 2 {sign} 0.75",
            f"{self.pick('s', 'c')} {sign} '{self.pick(*COLOURS)}'",
            f"t {sign} 'red1'",
        )

    def statement(self) -> str:
        return self.pick(
            f"{self.key()} += 1",
            f"{self.key()} -= 1",
            f"{self.key()} {self.pick('=', ':=')} {self.whole()} & 7",
            f"x {self.pick('+=', '-=')} {self.pick('0.25', '1e0', '1')}",
            f"x {self.pick('*=', '/=')} 2",
            f"n = {self.whole(1)} & 3",
            f"m = {self.whole(1)} & 3",
            f"s = '{self.pick(*COLOURS)}'",
            f"t = s {self.pick('.. 1', '.. x', '+ s')}",
        )

    def script(self) -> str:
        return "; ".join(self.statement() for _ in range(self.random.randint(1, 2)))

    def given_leaf(self, is_action: bool, parent: str) -> Element:
        known, role = (self.actions, "Action") if is_action else (self.conditions, "Condition")
        kind = f"{role[0]}{self.random.randrange(6)}"
        results = ["success", "success", "failure"] + ["running"] * 4 * is_action
        known.setdefault(kind, self.random.choices(results, k=self.random.randint(1, 7)))
        # The library refuses the explicit form in a ReactiveSequence.
        return Element(role, ID=kind) if parent != "ReactiveSequence" and self.chance(0.3) else Element(kind)

    def instant_leaf(self, parent: str) -> Element:
        if self.chance(0.4):
            return self.given_leaf(False, parent)
        return self.random.choice(
            [
                Element(self.pick("AlwaysSuccess", "AlwaysFailure")),
                Element("Script", code=self.script()),
                Element("Script", code=self.script()),
                Element("ScriptCondition", code=self.test()),
                Element("SetBlackboard", output_key="c", value=self.pick(*COLOURS, "{t}")),
                Element("WasEntryUpdated", entry=self.pick("a", "{b}")),
                Element("Sleep", msec="0"),
            ]
        )

    def subtree(self) -> Element:
        node = Element("SubTree", ID=self.pick(*self.subtrees))
        if self.chance(0.4):
            node.set("_autoremap", "true")
        else:
            node.attrib.update({key: self.pick("{=}", f"{{{key}}}") for key in SHARED})
        if self.chance(0.5):
            node.attrib.update(a="{b}", b=self.pick("{a}", "{b}"))
        if self.chance(0.3):
            node.set("s", self.pick(*COLOURS))
        return node

    def leaf(self, parent: str) -> Element:
        if self.subtrees and self.chance(0.2):
            return self.subtree()
        if self.chance(0.01):
            return Element("Sleep", msec=NEVER)
        return self.given_leaf(True, parent) if self.chance(0.6) else self.instant_leaf(parent)

    def decorator(self) -> Element:
        times = self.pick("0", "1", "2", "3", "-1", "{n}")
        if_empty = self.pick("SUCCESS", "SUCCESS", "FAILURE", "SKIPPED")
        otherwise = self.pick("SUCCESS", "FAILURE", "SKIPPED", "RUNNING")
        queue = self.random.choice(
            [
                Element("LoopInt", queue=self.pick("1;2;3", "4", "2;0;"), value="{i}", if_empty=if_empty),
                Element("LoopString", queue="green;blue", value="{s}"),
                Element("LoopDouble", queue="0.25;3", value="{x}"),
                Element("LoopBool", queue="true;false"),
            ]
        )
        return self.random.choice(
            [
                *(Element(self.pick(*PLAIN_DECORATORS)) for _ in range(4)),
                Element("Repeat", num_cycles=times),
                Element("RetryUntilSuccessful", num_attempts=times),
                Element("Timeout", msec=self.pick("0", NEVER)),
                Element("RunOnce", then_skip=self.pick("true", "false")),
                Element("Precondition", {"if": self.test(), "else": otherwise}),
                Element("Delay", delay_msec=NEVER) if self.chance(0.2) else queue,
            ]
        )

    def control(self) -> tuple[Element, int]:
        """A node, and how many children it is to have."""
        count = self.random.randint(1, 4)
        successes, failures = (str(self.random.randint(-count, count)) for _ in range(2))
        cases = self.random.choice([2, 2, 2, 3, 3, 4, 5, 6])
        variable, values = self.random.choice([("{s}", COLOURS), ("{c}", COLOURS), ("{m}", ["0", "1", "2.0", "3"])])
        ports = {f"case_{case + 1}": self.pick(*values) for case in range(cases)}
        return self.random.choice(
            [
                *((Element(self.pick(*CHAINS)), count) for _ in range(4)),
                *((Element(self.pick(*REACTIVE)), count) for _ in range(3)),
                (Element("Parallel", success_count=successes, failure_count=failures), count),
                (Element("Parallel"), count),
                (Element("ParallelAll", max_failures=failures), count),
                (Element("IfThenElse"), self.random.randint(2, 3)),
                (Element("WhileDoElse"), self.random.randint(2, 3)),
                (Element(f"Switch{cases}", ports, variable=variable), cases + 1),
            ]
        )

    def node(self, depth: int, parent: str) -> Element:
        if self.chance(0.03):
            # Before 4.10 these two leave their child running when they are halted, so theirs never runs.
            node = Element(self.pick("SkipUnlessUpdated", "WaitValueUpdate"), entry=self.pick("a", "{b}"))
            node.append(self.named(self.instant_leaf(node.tag)))
            return node
        if depth == 0 or self.chance(0.15):
            return self.with_hooks(self.named(self.leaf(parent)))
        node, count = (self.decorator(), 1) if self.chance(0.35) else self.control()
        if (parent, node.tag) == ("ReactiveSequence", "AsyncSequence"):
            # The library refuses two of them there.
            node.tag = "Sequence"
        node.extend(self.node(depth - 1, node.tag) for _ in range(count))
        return self.with_hooks(node)

    def named(self, node: Element) -> Element:
        self.count += 1
        node.set("name", f"n{self.count}")
        return node

    def with_hooks(self, node: Element) -> Element:
        while self.chance(self.hook_chance):
            if self.chance(0.5):
                node.set(self.pick("_failureIf", "_successIf", "_skipIf", "_while", "_while"), self.test())
            else:
                # The library runs every `_onHalted` when it drops a tree, and aborts if one has a key that is not set.
                own_keys, self.own_keys = self.own_keys, []
                node.set(self.pick("_onSuccess", "_onFailure", "_onHalted", "_onHalted", "_post"), self.script())
                self.own_keys = own_keys
        return node

    def tree(self, root: Element, name: str, start: str, depth: int) -> None:
        """Adds a tree that runs the script `start` first."""
        parent = SubElement(root, "BehaviorTree", ID=name)
        if start:
            parent = SubElement(parent, "Sequence")
            SubElement(parent, "Script", code=start)
        if name == "Main":
            # In the library, SetBlackboard empties an entry that a script has made.
            SubElement(parent, "SetBlackboard", output_key="c", value="red")
        if name == "Main" and self.chance(0.7):
            # Running it again and again shows what its nodes remember.
            parent = SubElement(SubElement(parent, "KeepRunningUntilFailure"), "ForceSuccess")
        parent.append(self.node(depth, parent.tag))

    def case(self) -> Case:
        root = Element("root", BTCPP_format="4", main_tree_to_execute="Main")
        for number in range(self.random.randrange(3)):
            self.own_keys = self.random.choice([[], ["k"], ["_k"]])
            self.tree(root, f"Sub{number}", "".join(f"{key} := 1" for key in self.own_keys), self.random.randint(1, 2))
            self.subtrees.append(f"Sub{number}")
        self.own_keys = []
        self.tree(root, "Main", START, self.random.randint(2, 4))
        model = SubElement(root, "TreeNodesModel")
        model.extend(Element("Action", ID=kind) for kind in self.actions)
        model.extend(Element("Condition", ID=kind) for kind in self.conditions)
        indent(root)
        return Case(tostring(root, encoding="unicode"), self.actions, self.conditions)


def case(seed: int) -> Case:
    return Writer(seed).case()
