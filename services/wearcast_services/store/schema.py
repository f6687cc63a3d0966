"""The tables. Any change here needs a step in ``migrations``. Times are seconds since 1970."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()
_Serial = BigInteger().with_variant(Integer, "sqlite")

schema_version = Table("schema_version", metadata, Column("version", Integer, nullable=False))

# A shard is a set of assets with one writer: a Kafka partition, or the whole fleet when embedded.
shards = Table(
    "shards",
    metadata,
    Column("shard", Integer, primary_key=True, autoincrement=False),
    Column("turn", BigInteger, nullable=False, key="token"),  # the fencing token: it counts transactions
    Column("checkpoint", BigInteger, nullable=False),  # the log up to here is in the saved states
    Column(
        "swept", Text, nullable=False
    ),  # the revision of the models that every assessment has been made with
    Column("accepted", BigInteger, nullable=False),
    Column("duplicates", BigInteger, nullable=False),
    Column("rejected", BigInteger, nullable=False),
    Column("late", BigInteger, nullable=False),
    Column("waiting", BigInteger, nullable=False),  # assets with events that aren't assessed yet
    Column("waiting_since", Double),
    Column("last_event_at", Double),
)

offsets = Table(
    "offsets",
    metadata,
    Column("topic", Text, primary_key=True),
    Column("shard", Integer, primary_key=True),
    Column("next_offset", BigInteger, nullable=False),
)

# A row has some of one asset's life-cycle events, or a batch of readings.
# A batch has an empty asset and its shard as ``high``, so that the index finds it.
log = Table(
    "log",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("shard", Integer, nullable=False),
    Column("asset", Text, nullable=False),
    Column("kind", Integer, nullable=False),
    Column("low", Double, nullable=False),
    Column("high", Double, nullable=False),
    Column("received_at", Double, nullable=False),
    Column("events", LargeBinary, nullable=False),
    Column("origin", BigInteger),  # marks the file that the events came from
    Index("log_by_asset", "asset", "high"),
    sqlite_autoincrement=True,  # so that pruning never frees a number for reuse
)

event_ids = Table(
    "event_ids",
    metadata,
    Column("id", Text, primary_key=True),
    Column("asset", Text),
    Column("key", BigInteger),  # of the sample, if the event is one
    Column("origin", BigInteger),
    Index("ids_by_asset", "asset", "key"),
    sqlite_with_rowid=False,
)

# The large columns come last, so that SQLite reads the others without them.
blocks = Table(
    "blocks",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("asset", Text, nullable=False),
    Column("form", Integer, nullable=False),
    Column("withdrawn", Boolean, nullable=False),  # retracted, and kept only to be known if sent again
    Column("low", BigInteger, nullable=False),  # the first and the last key
    Column("high", BigInteger, nullable=False),
    Column("least_usage", Double),
    Column("most_usage", Double),
    Column("origin", BigInteger),  # null if its samples' origins differ
    Column("readings", Integer, nullable=False),
    Column("size", Integer, nullable=False),  # its readings and values
    Column("received_at", Double, nullable=False),  # when the last of them arrived
    Column("summary", LargeBinary),
    Column("body", LargeBinary, nullable=False),
    Index("blocks_by_asset", "asset", "high", "low", "withdrawn", "size"),
    Index("blocks_by_age", "received_at"),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

# Assets whose saved state has yet to catch up with their events.
backlog = Table(
    "backlog",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("shard", Integer, nullable=False),
    Column("quarantine", Text),  # why it can't
)

# Assets whose readings are still as format 1 kept them.
upgrading = Table(
    "upgrading", metadata, Column("asset", Text, primary_key=True), Column("shard", Integer, nullable=False)
)

files = Table(
    "files",
    metadata,
    Column("origin", BigInteger, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("received_at", Double, nullable=False),
    Column("events", BigInteger, nullable=False),
)

file_assets = Table(
    "file_assets",
    metadata,
    Column("origin", BigInteger, primary_key=True),
    Column("asset", Text, primary_key=True),
)

rejected = Table(
    "rejected",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("received_at", Double, nullable=False),
    Column("source", Text, nullable=False),
    Column("line", Integer, nullable=False),
    Column("error", Text, nullable=False),
    Column("text", Text, nullable=False),
)

states = Table(
    "states",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("seq", BigInteger, nullable=False),  # the log up to here is in this state
    Column("state", LargeBinary, nullable=False),
    Column("report", LargeBinary),
)

# assets and components repeat the reports' main figures, in narrow rows that are quick to rank and sum.
assets = Table(
    "assets",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("shard", Integer, nullable=False),
    Column("type", Text),
    Column("usage", Double, nullable=False),
    Column("usage_per_day", Double),
    Column("retired", Boolean, nullable=False),
    Column("risk", Double),
    Column("last_event_at", Double),
    Column("assessed_at", Double, nullable=False),
    Column("review_at", Double),  # when the clock alone will change its alerts
    Column("set_aside", BigInteger),  # times and meter values that its course contradicts
    Column("behaviour", Text),  # how it stands against its baseline
    Column("abnormality", Double),  # its score, while it is abnormal
    Column("wants_learning", Boolean),
    Column("coverage", LargeBinary),  # of its record, packed for the KPIs
    Column("urgency", Double),  # of its most urgent component
    Index("assets_by_learning", "wants_learning", "asset"),
)

# The models that an asset has to itself. One is pending until the asset has been assessed with it.
asset_models = Table(
    "asset_models",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("asset", Text, nullable=False, index=True),
    Column("topic", Text, nullable=False),
    Column("digest", Text, nullable=False, index=True),
    Column("pending", Boolean, nullable=False, index=True),
    Column("created_at", Double, nullable=False),
    Column("note", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
    sqlite_autoincrement=True,
)

# What ``describe`` events say of each asset, as text, so that lists can be filtered by it.
attributes = Table(
    "attributes",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
    Index("attributes_by_value", "name", "value", "asset"),
)

components = Table(
    "components",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("component", Text, primary_key=True),
    Column("type", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("age", Double, nullable=False),
    Column("entry", Double, nullable=False),  # the age from which this life's failure would be on record
    Column("failures", BigInteger, nullable=False),
    Column("exposure", Double, nullable=False),
    Column("trials", Double, nullable=False),
    Column("trial_failures", Double, nullable=False),
    Column("recent_failures", Double, nullable=False),
    Column("recent_exposure", Double, nullable=False),
    Column("urgency", Double, nullable=False),  # the order of every ranking: risk, then the shorter life
    Column("quantiles", LargeBinary),
    Index("components_by_type", "type"),  # so that sums by type need no sort
)

lives = Table(
    "lives",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("component", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("type", Text, nullable=False),
    Column("start", Double, nullable=False),
    Column("stop", Double, nullable=False),
    Column("entry", Double, nullable=False),
    Column("failed", Boolean, nullable=False),
    Column("mode", Text),
    Index("lives_by_type", "type", "failed", "asset", "start", "stop", "entry"),  # to count them unread
)

# An asset's failures, planned work and spells out of action by the calendar, packed for the KPIs.
work = Table(
    "work",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("components", LargeBinary, nullable=False),
    Column("entries", LargeBinary, nullable=False),
)

# Evidence and inspection events again, so that a type's can be found without reading every ledger.
findings = Table(
    "findings",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("component", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("usage", Double, nullable=False),
    Column("event", LargeBinary, nullable=False),
    Index("findings_by_type", "kind", "type"),
)

# A thinned history of predictions, as they were made, to score against the failures that follow.
forecasts = Table(
    "forecasts",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("component", Text, primary_key=True),
    Column("usage", Double, primary_key=True),
    Column("basis", Text, nullable=False),
    Column("mean", Double, nullable=False),
    Column("p05", Double, nullable=False),
    Column("p50", Double, nullable=False),
    Column("p95", Double, nullable=False),
)

model_versions = Table(
    "knowledge",
    metadata,
    Column("type", Text, primary_key=True),
    Column("topic", Text, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("created_at", Double, nullable=False),
    Column("origin", Text, nullable=False),
    Column("note", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
)

cases = Table(
    "cases",
    metadata,
    Column("id", Text, primary_key=True),
    Column("asset", Text),  # null in a case about a whole type
    Column("component", Text),
    Column("type", Text),
    Column("rule", Text, nullable=False),
    Column("severity", Text, nullable=False),
    Column("summary", Text, nullable=False),
    Column("evidence", LargeBinary, nullable=False),
    Column("opened_at", Double, nullable=False),
    Column("closed_at", Double),
    Column("close_reason", Text),
    Column("acknowledged_at", Double),
    Column("snoozed_until", Double),
    Column("verdict", Text),
    Column("verdict_at", Double),
    Column("owner", Text),
    Column("acknowledged_by", Text),
    Column("verdict_by", Text),
    Index("cases_by_asset", "asset"),
    Index("cases_by_state", "closed_at", "severity", "opened_at"),
)

case_notes = Table(
    "case_notes",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("case_id", Text, nullable=False, index=True),
    Column("written_at", Double, nullable=False),
    Column("author", Text),
    Column("text", Text, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("asset", Text, nullable=False),
    Column("component", Text, nullable=False),
    Column("type", Text),
    Column("action", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("owner", Text),
    Column("date", Text),
    Column("note", Text),
    Column("case_id", Text, key="case"),
    Column("work_order", Text),
    Column("finding", Text),
    Column("found", Text),
    Column("created_at", Double, nullable=False),
    Column("created_by", Text),
    Column("updated_at", Double, nullable=False),
    Column("updated_by", Text),
    Column("accepted_at", Double),
    Column("closed_at", Double),
    Column("usage", Double, nullable=False),
    Column("known", Text, nullable=False),
    Index("jobs_by_state", "closed_at", "state"),
    Index("jobs_by_asset", "asset"),
    Index("jobs_by_case", "case"),
    sqlite_autoincrement=True,
)
_OPEN_JOB = jobs.c.closed_at.is_(None)
Index(
    "one_open_job",
    *(jobs.c.asset, jobs.c.component, jobs.c.action),
    unique=True,
    sqlite_where=_OPEN_JOB,
    postgresql_where=_OPEN_JOB,
)

stock = Table(
    "stock",
    metadata,
    Column("type", Text, primary_key=True),
    Column("on_hand", BigInteger, nullable=False),
    Column("on_order", BigInteger, nullable=False),
    Column("version", Integer, nullable=False),
    Column("counted_at", Double),
    Column("updated_at", Double),
    Column("updated_by", Text),
)

journal = Table(
    "journal",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("written_at", Double, nullable=False, key="time"),
    Column("author", Text),
    Column("kind", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("asset", Text),
    Column("component", Text),
    Column("case_id", Text, key="case"),
    Column("job", Text),
    Column("event", Text),
    Index("journal_by_asset", "asset"),
    Index("journal_by_case", "case"),
    Index("journal_by_job", "job"),
)

tokens = Table(
    "tokens",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("created_at", Double, nullable=False),
)

sources = Table(
    "sources",
    metadata,
    Column("name", Text, primary_key=True),
    Column("status", LargeBinary, nullable=False),
)

# Small things that a source or a job must remember, such as a cursor.
bookmarks = Table(
    "bookmarks",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

# Messages of the outbox that their receiver would not take.
refused = Table(
    "refused",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("channel", Text, nullable=False),
    Column("id", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Column("refused_at", Double, nullable=False),
    Column("reason", Text, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("channel", Text, nullable=False),
    Column("shard", Integer, nullable=False),
    Column("id", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Index("outbox_by_channel", "channel", "seq"),
    sqlite_autoincrement=True,
)
