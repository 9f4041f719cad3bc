"""Writes small.db3 and its -wal file with SQLite itself, for the tests of our reader.

Message n of 300 has the topic `/odd` or `/even` and the time 1000 + 7n mod 300. Its data is n as two bytes,
n mod 5 + 1 times over, or 700 times if n is a multiple of 100. The last 10 are only in the log, where more follow
that were never committed.
"""

import shutil
import sqlite3
import tempfile
from pathlib import Path

with tempfile.TemporaryDirectory() as folder:
    database = sqlite3.connect(f"{folder}/small.db3")
    # Small pages make a tree, and rows that overflow, of few bytes. The tables are those of ROS 2 Humble.
    database.executescript("""
        PRAGMA page_size = 512;
        PRAGMA journal_mode = WAL;
        PRAGMA cache_size = 1;
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT, qos TEXT);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
        INSERT INTO topics VALUES (1, '/even', 'std_msgs/msg/Empty', 'cdr', '- durability: 1');
        INSERT INTO topics VALUES (2, '/odd', 'std_msgs/msg/Empty', 'cdr', '- durability: 2');
    """)
    for n in range(330):
        data = n.to_bytes(2, "big") * (n % 5 + 1 if n % 100 else 700)
        database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", (n % 2 + 1, 1000 + 7 * n % 300, data))
        if n in (289, 299):
            database.commit()
        if n == 289:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    for name in ("small.db3", "small.db3-wal"):
        shutil.copy(f"{folder}/{name}", Path(__file__).with_name(name))
