"""Compares `ethogram rules` with CLIPS 6.4: output, firings, and every change to the facts."""

from __future__ import annotations

import argparse
import difflib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import clips
import clips_random

WRITTEN = Path(__file__).parent.parent / "clips"
REFUSED = 2
PATIENCE_SECONDS = 20


def reference(path: Path, strategy: str, watched: list[str]) -> tuple[int, str]:
    """CLIPS's exit status and output. It runs in a child, since it prints from C and may call exit."""
    with tempfile.TemporaryFile() as output:
        child = os.fork()
        if child == 0:
            status = REFUSED
            try:
                signal.alarm(PATIENCE_SECONDS)
                os.dup2(output.fileno(), 1)
                os.dup2(os.open(os.devnull, os.O_RDWR), 0)
                os.dup2(0, 2)
                environment = clips.Environment()
                environment.eval(f"(set-strategy {strategy})")
                is_batch = "\n(run" in path.read_text(errors="replace")
                if not is_batch:
                    environment.load(str(path))
                status = 1
                for item in watched:
                    environment.eval(f"(watch {item})")
                if is_batch:
                    environment.batch_star(str(path))
                else:
                    environment.reset()
                    environment.eval("(run)")
                status = 0
            finally:
                clips.Environment().eval(f"(exit {status})")
                os._exit(status)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        output.seek(0)
        return status, output.read().decode(errors="replace")


def difference(binary: str, path: Path, strategy: str, watched: list[str]) -> str | None:
    """How the two differ on one program: empty if not at all, and None if CLIPS refuses it."""
    status, expected = reference(path, strategy, watched)
    if status == REFUSED:
        return None
    command = [binary, "rules", str(path), "--strategy", strategy, f"--watch={','.join(watched)}"]
    ours = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False, timeout=120)
    printed = ours.stdout.decode(errors="replace")
    if (ours.returncode, printed) == (status, expected):
        return ""
    lines = difflib.unified_diff(
        expected.splitlines()[:5000], printed.splitlines()[:5000], "CLIPS", "ours", lineterm=""
    )
    return "\n".join([f"exit status {status} and {ours.returncode}", *list(lines)[:24], ours.stderr.decode()])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the ethogram command")
    parser.add_argument("programs", nargs="*", type=Path, help="in place of those in tests/clips")
    parser.add_argument("--random", type=int, default=1000, help="how many random programs")
    parser.add_argument("--seed", type=int, default=1, help="the first random program")
    parser.add_argument("--watch", default="rules,facts,focus", help="what both print about their work")
    parser.add_argument("--record", action="store_true", help="write CLIPS's output beside each written program")
    arguments = parser.parse_args()
    watched = arguments.watch.split(",")
    failures = compared = 0

    def report(name: str, found: str | None) -> None:
        nonlocal failures, compared
        compared += 1
        if found != "":
            failures += 1
            print(f"{name}: {found or 'CLIPS refuses it'}", flush=True)

    for path in arguments.programs or sorted(WRITTEN.glob("*.clp")):
        for strategy in ["depth", "breadth"]:
            report(f"{path} ({strategy})", difference(arguments.binary, path, strategy, watched))
        if not arguments.programs:
            recorded, printed = path.with_suffix(".out"), reference(path, "depth", [])[1]
            if arguments.record:
                recorded.write_text(printed)
            report(str(recorded), "" if recorded.read_text() == printed else "this is not what CLIPS prints")
    refused = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "random.clp"
        for seed in range(arguments.seed, arguments.seed + arguments.random):
            path.write_text(clips_random.program(seed))
            found = difference(arguments.binary, path, ["depth", "breadth"][seed % 2], watched)
            if found is None:
                refused += 1
            else:
                report(f"seed {seed}", found)
    print(f"{compared - failures} of {compared} agree with CLIPS, which refuses {refused} more random programs")
    return int(failures > 0 or refused > arguments.random // 10)


if __name__ == "__main__":
    sys.exit(main())
