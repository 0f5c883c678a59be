"""`report.jsonl`: a line for each file. While a run appends to it, a file's last line counts."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wrapbench import __version__
from wrapbench.batch.fingerprints import is_unchanged
from wrapbench.errors import InputError
from wrapbench.io.paths import save

NAME = "report.jsonl"
VERSION = 1  # raised only when a key changes its meaning

Record = dict[str, Any]


def record_of(file: str, result: dict[str, Any], options: dict[str, Any]) -> Record:
    always = dict.fromkeys(("ok", "error", "output", "verdicts", "faces", "seconds"))
    origin = {"options": options, "wrapbench": __version__, "report_version": VERSION}
    return {"file": file, **always, "warnings": [], **result, **origin}


def is_done(
    record: Record | None,
    source: Path,
    output: Path,
    options: dict[str, Any],
    defaults: dict[str, Any],
) -> bool:
    """An option that the record's release did not have counts as its default."""
    if (
        record is None
        or record.get("ok") is not True
        or not isinstance(record.get("options"), dict)
    ):
        return False
    # A wrap of 0.1.0, which had no such option, stands whether or not this run is sharp.
    unknown = defaults | ({"sharp": options["sharp"]} if "sharp" in options else {})
    if unknown | record["options"] != defaults | options:
        return False
    known = record.get("fingerprints") or {}
    return is_unchanged(source, known.get("input")) and is_unchanged(output, known.get("output"))


def read_report(path: Path) -> dict[str, Record]:
    """The records by file. A line that a crash tore is left out, so its file is done again."""
    records: dict[str, Record] = {}
    for line in path.read_bytes().splitlines() if path.exists() else []:
        try:
            record = json.loads(line)
        except ValueError:
            if b'{"file": "'.startswith(line.strip(b"\0 ")[:10]) or records:
                continue
            record = None
        version = record.get("report_version") if isinstance(record, dict) else None
        if not isinstance(version, int) or not isinstance(record.get("file"), str):
            raise InputError(f"{path} is not a report of wrapbench. Choose another OUT_DIR.")
        if version > VERSION:
            raise InputError(f"{path} is from a newer wrapbench. Upgrade, or use another OUT_DIR.")
        records[record["file"]] = record
    return records


def write_report(path: Path, records: Iterable[Record]) -> None:
    save(map(_line, sorted(records, key=lambda record: record["file"])), path)


def append(path: Path, record: Record) -> None:
    with path.open("ab") as file:
        file.write(_line(record))
        file.flush()
        os.fsync(file.fileno())


def _line(record: Record) -> bytes:
    return json.dumps(record).encode() + b"\n"
