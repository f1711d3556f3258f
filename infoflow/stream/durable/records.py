"""Records of any length in SQLite, each under a table and a key, and with a checksum.

SQLite refuses a blob of over 10⁹ bytes. So a record's row holds its first chunk, and the table
`overflow` holds the others. The checksum covers the whole record, and so exposes a lost chunk.
"""

import zlib
from sqlite3 import Connection
from typing import Any

CHUNK_BYTES = 8 << 20


class BrokenRecordError(Exception):
    pass


def put(db: Connection, table: str, key: int, body: bytes) -> None:
    """Add or replace a record, within the caller's transaction."""
    first = body[:CHUNK_BYTES]
    db.execute(f"REPLACE INTO {table} VALUES (?, ?, ?)", (key, _crc(key, body), first))
    db.execute("DELETE FROM overflow WHERE owner = ? AND key = ?", (table, key))
    for start in range(CHUNK_BYTES, len(body), CHUNK_BYTES):
        chunk = body[start : start + CHUNK_BYTES]
        db.execute("INSERT INTO overflow VALUES (?, ?, ?, ?)", (table, key, start, chunk))


def read(db: Connection, table: str, key: int) -> bytes:
    query = f"SELECT crc, CAST(body AS BLOB) FROM {table} WHERE key = ?"
    crc, first = db.execute(query, (key,)).fetchone() or (None, None)
    query = "SELECT CAST(body AS BLOB) FROM overflow WHERE owner = ? AND key = ? ORDER BY start"
    chunks: list[Any] = [first, *(chunk for (chunk,) in db.execute(query, (table, key)))]
    if None in chunks:
        raise BrokenRecordError(f"{table} entry {key} is missing")
    body = b"".join(chunks)
    if crc != _crc(key, body):
        raise BrokenRecordError(f"{table} entry {key} fails its checksum")
    return body


def clear(db: Connection, table: str) -> None:
    db.execute(f"DELETE FROM {table}")
    db.execute("DELETE FROM overflow WHERE owner = ?", (table,))


def trim(db: Connection, table: str, last: int, most_bytes: int) -> None:
    """Drop the records up to a key, and then the earliest until the rest fits."""
    query = f"""
        SELECT key, length(body) + (
            SELECT total(length(body)) FROM overflow WHERE owner = ? AND key = {table}.key
        ) FROM {table} WHERE key > ? ORDER BY key DESC"""
    for key, size in db.execute(query, (table, last)).fetchall():
        if (most_bytes := most_bytes - size) < 0:
            last = key
            break
    db.execute(f"DELETE FROM {table} WHERE key <= ?", (last,))
    db.execute("DELETE FROM overflow WHERE owner = ? AND key <= ?", (table, last))


def _crc(key: int, body: bytes) -> int:
    return zlib.crc32(body, key & 0xFFFFFFFF)
