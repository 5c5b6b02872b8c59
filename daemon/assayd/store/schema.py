"""The database's tables. A change needs a new entry in `MIGRATIONS`; released entries never change."""

import sqlite3
from contextlib import closing

APPLICATION_ID = 0x41535944  # "ASYD"

_VERSION_1 = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
INSERT INTO meta
VALUES ('audit_entries', 0), ('audit_head', ''), ('spectrum_bytes', 0), ('pruned_through', 0);

-- Times are Unix seconds. Rows are never changed or deleted, so an id is never used twice.
CREATE TABLE measurements (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    identity BLOB,
    sample TEXT NOT NULL,
    source TEXT NOT NULL,
    kind TEXT NOT NULL,
    standard TEXT NOT NULL,
    measured_at REAL NOT NULL,
    received_at REAL NOT NULL,
    calibration TEXT NOT NULL,
    status TEXT NOT NULL,
    reason TEXT NOT NULL,
    background INTEGER,
    dark INTEGER
);
CREATE UNIQUE INDEX recorded_once ON measurements (channel, identity) WHERE identity IS NOT NULL;
CREATE INDEX by_channel ON measurements (channel);
CREATE INDEX by_time ON measurements (channel, kind, measured_at);
CREATE INDEX by_sample ON measurements (channel, sample COLLATE NOCASE);
CREATE INDEX rejections ON measurements (channel) WHERE status = 'rejected';

CREATE TABLE results (
    measurement INTEGER NOT NULL,
    position INTEGER NOT NULL,
    property TEXT NOT NULL,
    value REAL NOT NULL,
    low REAL,
    high REAL,
    t2 REAL,
    q REAL,
    t2_limit REAL,
    q_limit REAL,
    leverage REAL,
    flags TEXT NOT NULL,
    PRIMARY KEY (measurement, position)
) WITHOUT ROWID;

-- The process values of each `width` seconds, so that a long trend needn't read them all.
CREATE TABLE trends (
    channel TEXT NOT NULL,
    width INTEGER NOT NULL,
    start INTEGER NOT NULL,
    property TEXT NOT NULL,
    suspect INTEGER NOT NULL,
    size INTEGER NOT NULL,
    total REAL,
    least REAL NOT NULL,
    most REAL NOT NULL,
    newest INTEGER NOT NULL,
    PRIMARY KEY (channel, width, start, property, suspect)
) WITHOUT ROWID;

-- Arrays are little-endian float64. A run's y is stored scan by scan.
CREATE TABLE axes (id INTEGER PRIMARY KEY, digest BLOB NOT NULL UNIQUE, x BLOB NOT NULL);
CREATE TABLE spectra (
    measurement INTEGER PRIMARY KEY,
    axis INTEGER NOT NULL,
    x_unit TEXT,
    y_kind TEXT,
    times BLOB,
    y BLOB NOT NULL
);
CREATE INDEX by_axis ON spectra (axis);

CREATE TABLE files (
    channel TEXT NOT NULL,
    path BLOB NOT NULL,
    size INTEGER NOT NULL,
    modified_ns INTEGER NOT NULL,
    PRIMARY KEY (channel, path)
) WITHOUT ROWID;

-- What a channel must remember across a restart, as JSON with its CRC-32.
CREATE TABLE memories (
    channel TEXT NOT NULL,
    topic TEXT NOT NULL,
    content TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (channel, topic)
) WITHOUT ROWID;

CREATE TABLE checks (
    channel TEXT NOT NULL,
    standard TEXT NOT NULL,
    measurement INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    PRIMARY KEY (channel, standard, measurement)
) WITHOUT ROWID;

CREATE TABLE lab_values (
    channel TEXT NOT NULL,
    measurement INTEGER NOT NULL,
    property TEXT NOT NULL,
    value REAL NOT NULL,
    PRIMARY KEY (channel, measurement, property)
) WITHOUT ROWID;

-- The newest row of a channel says which calibration it runs.
CREATE TABLE activations (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    at REAL NOT NULL,
    calibration TEXT NOT NULL,
    configured TEXT NOT NULL,
    cause TEXT NOT NULL
);

CREATE TABLE recalibrations (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    at REAL NOT NULL,
    request TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    outcome TEXT NOT NULL,
    reason TEXT NOT NULL,
    report TEXT NOT NULL,
    detail TEXT NOT NULL
);

CREATE TABLE audit (
    sequence INTEGER PRIMARY KEY,
    at TEXT NOT NULL,
    event TEXT NOT NULL,
    channel TEXT NOT NULL,
    detail TEXT NOT NULL,
    previous TEXT NOT NULL,
    hash TEXT NOT NULL
);
"""

# A start waits for this, so no statement may go through a large table: no index on one, no UPDATE, no CHECK.
_VERSION_2 = """
-- From `at` on the input had this value, or for this reason none. The order is that of the ids.
CREATE TABLE input_changes (
    id INTEGER PRIMARY KEY,
    input TEXT NOT NULL,
    at REAL NOT NULL,
    value TEXT,
    problem TEXT
);
CREATE INDEX by_input ON input_changes (input);

-- What each file is known by when it turns up under another path. first_path is NULL where it is its own.
CREATE TABLE file_traces (
    channel TEXT NOT NULL,
    fingerprint INTEGER NOT NULL,
    name BLOB NOT NULL,
    folder BLOB NOT NULL,
    size INTEGER NOT NULL,
    modified_ns INTEGER NOT NULL,
    first_path BLOB,
    progress BLOB NOT NULL,
    PRIMARY KEY (channel, fingerprint, name, folder)
) WITHOUT ROWID;
CREATE INDEX traces_by_time ON file_traces (channel, modified_ns, fingerprint);
INSERT INTO meta SELECT 'untraced_through', coalesce(max(id), 0) FROM measurements;

-- With a checksum, y is laid out as `packing` describes. The rows of schema 1 have none.
ALTER TABLE spectra ADD COLUMN checksum INTEGER;
CREATE TABLE damaged_spectra (measurement INTEGER PRIMARY KEY);

-- made_at, rank and model_value are NULL in the rows of schema 1. adjustments is JSON, or empty.
ALTER TABLE measurements ADD COLUMN made_at REAL;
ALTER TABLE measurements ADD COLUMN rank REAL;
ALTER TABLE measurements ADD COLUMN product TEXT NOT NULL DEFAULT '';
ALTER TABLE measurements ADD COLUMN digest TEXT NOT NULL DEFAULT '';
ALTER TABLE measurements ADD COLUMN adjustments TEXT NOT NULL DEFAULT '';
ALTER TABLE results ADD COLUMN model_value REAL;
ALTER TABLE results ADD COLUMN correction TEXT NOT NULL DEFAULT '';
ALTER TABLE results ADD COLUMN lesson INTEGER;
ALTER TABLE checks ADD COLUMN highest_rank REAL;
ALTER TABLE activations ADD COLUMN product TEXT NOT NULL DEFAULT '';

-- What was learnt from lab values. vectors holds float64 arrays, in the order and lengths of the JSON sizes.
CREATE TABLE lab_lessons (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    at REAL NOT NULL,
    digest TEXT NOT NULL,
    document TEXT NOT NULL,
    sizes TEXT NOT NULL,
    vectors BLOB NOT NULL
);

-- As trends, which keeps what schema 1 wrote, but by product. An empty property counts idle measurements.
CREATE TABLE product_trends (
    channel TEXT NOT NULL,
    width INTEGER NOT NULL,
    start INTEGER NOT NULL,
    property TEXT NOT NULL,
    product TEXT NOT NULL,
    suspect INTEGER NOT NULL,
    size INTEGER NOT NULL,
    total REAL,
    least REAL NOT NULL,
    most REAL NOT NULL,
    newest INTEGER NOT NULL,
    PRIMARY KEY (channel, width, start, property, product, suspect)
) WITHOUT ROWID;

-- Measurements keep the name that their channel had. Those up to the id `through` are now `channel`'s.
CREATE TABLE former_names (former TEXT NOT NULL, through INTEGER NOT NULL, channel TEXT NOT NULL);
"""

MIGRATIONS = (_VERSION_1, _VERSION_2)
VERSION = len(MIGRATIONS)


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the database to `VERSION`, each step in one transaction."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
        connection.executescript(
            f"BEGIN; {script}; PRAGMA user_version = {number}; "
            f"PRAGMA application_id = {APPLICATION_ID}; COMMIT;"
        )


def show_as_current(connection: sqlite3.Connection) -> None:
    """Let a read-only connection query an older database as if it had been migrated.

    Temporary objects hide stored ones of the same name. New tables are empty, and new columns hold defaults.
    """
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if not 0 < version < VERSION:
        return
    connection.execute("PRAGMA temp_store = MEMORY")
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as blank:
        migrate(blank)
        tables = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
        for table, definition in blank.execute(tables).fetchall():
            stored, current = _defaults(connection, table), _defaults(blank, table)
            if not stored:
                connection.execute(definition.replace("CREATE TABLE", "CREATE TEMP TABLE", 1))
            elif stored.keys() != current.keys():
                columns = (f'"{c}"' if c in stored else f'{current[c]} AS "{c}"' for c in current)
                connection.execute(
                    f"CREATE TEMP VIEW {table} AS SELECT {', '.join(columns)} FROM main.{table}"
                )


def _defaults(connection: sqlite3.Connection, table: str) -> dict[str, str]:
    """Each column's default, as SQL."""
    return {row[1]: row[4] or "NULL" for row in connection.execute(f"PRAGMA main.table_info({table})")}
