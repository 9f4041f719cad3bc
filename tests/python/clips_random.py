"""Writes seeded random CLIPS programs whose rules share patterns, and so compete for their order."""

from __future__ import annotations

import random
import re
import sys

HEADER = """(defglobal ?*fired* = 0)
(deftemplate p (slot x (default 1)) (slot y (default 2)))
(deftemplate q (slot x (default 2)) (multislot m))
(deffunction tick () (if (> (bind ?*fired* (+ ?*fired* 1)) 40) then (halt)))
"""
TEST_IN_FIRST_GROUP = re.compile(r"\((not|exists|forall) .*\(test")


class Writer:
    """Writes one program. `bound` holds the variables that a condition or an action may use."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.nesting = self.random.choice([0, 1, 1, 2, 2, 3])
        self.relations = self.random.sample(["a", "b", "c", "p", "q"], self.random.randint(2, 5))
        self.prefixes: list[tuple[list[str], set[str]]] = []

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def value(self, bound: set[str]) -> str:
        singles = sorted(name for name in bound if name.startswith("?"))
        if singles and self.chance(0.6):
            return self.random.choice(singles)
        return str(self.random.randint(1, 3))

    def values(self, bound: set[str]) -> str:
        return " ".join(self.value(bound) for _ in range(self.random.randint(0, 3)))

    def fact(self, bound: set[str]) -> str:
        x, y = self.value(bound), self.value(bound)
        return {
            "a": f"(a {x})",
            "b": f"(b {x} {y})",
            "c": f"(c {self.values(bound)})",
            "p": f"(p (x {x}) (y {y}))",
            "q": f"(q (x {x}) (m {self.values(bound)}))",
        }[self.random.choice(self.relations)]

    def field(self, bound: set[str]) -> str:
        name, other = self.random.choice(["?x", "?y", "?z"]), self.value(bound)
        if self.chance(0.35):
            return self.random.choice(["?", "1", "2", "3", "~1", "1|2", f"~{other}", f"=(- 4 {other})"])
        rest = [f"&~{other}", f"&:(> {name} {other})", f"&:(oddp {name})", f"&3|{other}", "&2"]
        fresh = name not in bound
        bound.add(name)
        # CLIPS refuses a rule if it can prove that constants contradict each other.
        return name + (self.random.choice(rest[:3] if not fresh or other == name else rest) if self.chance(0.3) else "")

    def fields(self, bound: set[str]) -> str:
        fields: list[str] = []
        for _ in range(self.random.randint(0, 3)):
            name = self.random.choice(["$?", "$?", "$?m", "$?n"])
            if self.chance(0.5):
                # After a multifield, CLIPS compares `=(…)` with the wrong field, and may crash.
                field = self.field(bound)
                fields.append("?" if field.startswith("=") and any("$" in other for other in fields) else field)
            elif name == "$?":
                fields.append(name)
            else:
                bound.add(name)
                fields.append(name + (f"&:(< (length$ {name}) 2)" if self.chance(0.2) else ""))
        return " ".join(fields)

    def pattern(self, bound: set[str]) -> str:
        relation = self.random.choice(self.relations)
        if relation in "ab":
            return f"({relation} {' '.join(self.field(bound) for _ in range(1 if relation == 'a' else 2))})"
        if relation == "c":
            return f"(c {self.fields(bound)})"
        slots = self.random.sample(["x", "y" if relation == "p" else "m"], self.random.randint(0, 2))
        written = [f" ({slot} {self.fields(bound) if slot == 'm' else self.field(bound)})" for slot in slots]
        return f"({relation}{''.join(written)})"

    def conditions(self, bound: set[str], depth: int, least: int) -> str:
        return " ".join(self.condition(bound, depth) for _ in range(self.random.randint(least, 2)))

    def condition(self, bound: set[str], depth: int) -> str:
        if depth == 0 or self.chance(0.5):
            return self.pattern(bound)
        kind = self.random.choice(["not", "not", "exists", "forall", "nand", "or", "test"])
        if kind == "test":
            return f"(test (<= {self.value(bound)} {self.value(bound)}))"
        if kind == "or":
            return f"(or {self.condition(set(bound), depth - 1)} (and {self.conditions(set(bound), depth - 1, 1)}))"
        if kind == "not":
            return f"(not {self.condition(set(bound), depth - 1)})"
        inner = self.conditions(set(bound), depth - 1, 1 if kind == "exists" else 2)
        return f"(not (and {inner}))" if kind == "nand" else f"({kind} {inner})"

    def rule(self, number: int) -> str:
        conditions, bound = self.random.choice(self.prefixes) if self.prefixes and self.chance(0.4) else ([], set())
        conditions, bound = list(conditions), set(bound)
        for _ in range(self.random.randint(0 if conditions or self.chance(0.1) else 1, 3)):
            condition = self.condition(bound, self.nesting)
            # CLIPS ignores what a rule's first group finds during the reset, if that group starts with a test.
            conditions.append("(a ?)" if not conditions and TEST_IN_FIRST_GROUP.search(condition) else condition)
            self.prefixes.append((list(conditions), set(bound)))
        actions = [f'(println "r{number} " {" ".join(f"{name} tab" for name in sorted(bound))})', "(tick)"]
        plain = [at for at, condition in enumerate(conditions) if condition[2] in " )"]
        if plain and self.chance(0.5):
            at = self.random.choice(plain)
            change = self.random.choice(["modify", "modify", "duplicate"])
            slotted = conditions[at][1] in "pq" and self.chance(0.7)
            actions.append(f"({change} ?f (x {self.value(bound)}))" if slotted else "(retract ?f)")
            conditions[at] = f"?f <- {conditions[at]}"
        for _ in range(self.random.randint(0, 2)):
            actions.insert(self.random.randint(2, len(actions)), f"(assert {self.fact(bound)})")
        salience = f" (declare (salience {self.random.randint(-1, 1)}))" if self.chance(0.2) else ""
        return "\n  ".join([f"(defrule r{number}{salience}", *conditions, "=>", *actions]) + ")\n"


def program(seed: int) -> str:
    """The program of this seed."""
    writer = Writer(seed)
    facts = " ".join(writer.fact(set()) for _ in range(writer.random.randint(3, 12)))
    rules = [writer.rule(number) for number in range(writer.random.randint(2, 8))]
    return "".join([HEADER, f"(deffacts start {facts})\n", *rules])


if __name__ == "__main__":
    print(program(int(sys.argv[1])))
