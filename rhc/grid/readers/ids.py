"""Giving every record an id."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from rhc.grid.readers.checks import check_unique
from rhc.grid.readers.records import Connection, GeneratorRecord, StorageRecord

Record = TypeVar("Record", bound=Connection | GeneratorRecord | StorageRecord)


def by_id(records: Sequence[Record]) -> dict[str, Record]:
    """The records by their own id, or else by their buses, with "#2" on a repeat."""
    seen: Counter[str] = Counter()
    own = {record.id for record in records}
    ids = []
    for record in records:
        stem = _stem(record)
        # A made-up id gives way to the same one written in the file.
        seen[stem] += 2 if not record.id and not seen[stem] and stem in own else 1
        ids.append(record.id or (stem if seen[stem] == 1 else f"{stem}#{seen[stem]}"))
    check_unique(ids, records)
    return dict(zip(ids, records, strict=True))


def _stem(record: Connection | GeneratorRecord | StorageRecord) -> str:
    if isinstance(record, Connection):
        return f"{record.from_bus}-{record.to_bus}"
    return f"{'G' if isinstance(record, GeneratorRecord) else 'S'}{record.bus}"
