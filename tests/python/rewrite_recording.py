"""Rewrites a recording as MCAP tools do, with the `mcap` package, and checks what Ethogram then makes of it.

rewrite_recording.py ETHOGRAM FOLDER
"""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcap.reader import make_reader
from mcap.records import Channel, Message
from mcap.writer import CompressionType, Writer

Entry = tuple[Channel, Message]
Change = Callable[[list[Entry]], list[Entry]]

ETHOGRAM, FOLDER = sys.argv[1], Path(sys.argv[2])
ORIGINAL, CHANGED = FOLDER / "original.mcap", FOLDER / "changed.mcap"
SECOND = 1_000_000_000


def rewrite(change: Change = list, extras: bool = True, **options: Any) -> None:
    """Copies the messages that `change` gives, and with `extras` the metadata and the attachments."""
    with ORIGINAL.open("rb") as source, CHANGED.open("wb") as target:
        reader, writer = make_reader(source), Writer(target, chunk_size=20_000, **options)
        writer.start()
        found = list(reader.iter_messages(log_time_order=False))
        schemas = {channel.id: schema for schema, channel, _ in found if schema}
        channels: dict[int, int] = {}
        for channel, message in change([(channel, message) for _, channel, message in found]):
            if channel.id not in channels:
                schema = schemas[channel.id]
                own = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "json", own, channel.metadata)
            writer.add_message(
                channels[channel.id], message.log_time, message.data, message.publish_time, message.sequence
            )
        if extras:
            for metadata in reader.iter_metadata():
                writer.add_metadata(metadata.name, metadata.metadata)
            for file in reader.iter_attachments():
                writer.add_attachment(file.create_time, file.log_time, file.name, file.media_type, file.data)
        writer.finish()  # type: ignore[no-untyped-call]


def ethogram(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([ETHOGRAM, *arguments], capture_output=True, text=True, check=False)


def why(path: Path) -> str:
    return ethogram("why", path, "arbiter.out", "--at", "3s").stdout


def expect_whole(name: str) -> None:
    replayed = ethogram("replay", CHANGED, "--verify", "--json")
    assert replayed.returncode == 0 and "warning" not in replayed.stderr, (name, replayed)
    whole = json.loads(ethogram("replay", ORIGINAL, "--json").stdout)
    assert json.loads(replayed.stdout)["messages"] == whole["messages"] > 100, (name, replayed)
    assert why(CHANGED) == why(ORIGINAL) != "", name
    print(f"{name}: opens whole")


def expect_lacking(name: str, words: str, verifies: bool) -> None:
    replayed = ethogram("replay", CHANGED, "--verify")
    assert words in replayed.stderr and replayed.returncode == (0 if verifies else 1), (name, replayed)
    assert "differs" not in replayed.stdout, (name, replayed)
    print(f"{name}: opens, and says what is missing")


def main() -> None:
    """Tries each change."""
    ethogram("sim", "sweeper/random", "--for", "6s", "--record", ORIGINAL).check_returncode()
    for compression in CompressionType:
        rewrite(compression=compression)
        expect_whole(f"compression {compression.name}")
    rewrite(use_chunking=False)
    expect_whole("no chunks")
    rewrite(lambda entries: sorted(entries, key=lambda entry: entry[0].topic))
    expect_whole("sorted by topic")
    rewrite(lambda entries: entries[::-1])
    expect_whole("newest first")

    rewrite(extras=False)
    expect_lacking("no metadata or attachments", "lacks its attachments", verifies=True)
    rewrite(lambda entries: [entry for entry in entries if entry[0].topic != "senses.out"])
    expect_lacking("one topic less", "of `senses.out`", verifies=False)
    rewrite(lambda entries: [entry for entry in entries if entry[0].topic == "world.ranges"])
    expect_lacking("one topic alone", "lacks its steps", verifies=False)
    rewrite(lambda entries: [entry for entry in entries if entry[1].log_time < 4 * SECOND])
    expect_lacking("the first 4 s", "the steps after 3.9", verifies=True)
    rewrite(lambda entries: [entry for entry in entries if entry[1].log_time >= 2 * SECOND])
    expect_lacking("all but the first 2 s", "before 2.000 s", verifies=False)
    assert why(CHANGED) == why(ORIGINAL)
    change = ("--set", "avoid.max_turn=90deg")
    assert "nothing can be compared" in ethogram("replay", CHANGED, *change).stderr

    rewrite(lambda entries: [entry for entry in entries if not SECOND <= entry[1].log_time < 2 * SECOND])
    expect_lacking("a second cut out", "before 2.000 s", verifies=False)
    assert "steps are missing between 0.9" in ethogram("why", CHANGED, "arbiter", "--at", "3s").stdout
    assert "missing" not in ethogram("why", CHANGED, "arbiter", "--at", "0.5s").stdout
    what_if = json.loads(ethogram("replay", CHANGED, "--json", *change).stdout)["what_if"]
    assert what_if["ended_at_gap"] and 0.8 < what_if["compared_seconds"] < 1, what_if


if __name__ == "__main__":
    main()
