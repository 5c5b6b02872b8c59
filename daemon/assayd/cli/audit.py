import json
from contextlib import closing
from pathlib import Path

import click

from assayd.cli.options import config_argument
from assayd.config.loading import find_state_dir
from assayd.errors import StoreError
from assayd.store import audit, meta
from assayd.store.database import Database


@click.command("audit")
@config_argument
@click.option("--verify", is_flag=True, help="Check the hash chain instead, and print its last hash.")
def command(config: Path, verify: bool) -> None:
    """Print the audit trail, one JSON object a line."""
    with closing(Database(find_state_dir(config))) as database, database.reading() as connection:
        entries = [] if verify else list(audit.entries(connection))
        fault = audit.first_fault(connection)
        count, head = meta.get(connection, "audit_entries"), meta.get(connection, "audit_head")
    for entry in entries:
        click.echo(
            json.dumps(entry._asdict() | {"detail": _parsed(entry.detail)}, ensure_ascii=False, default=repr)
        )
    if fault:
        raise StoreError(f"{database.path}: the audit trail is broken: {fault}; compare it with a backup")
    if verify:
        click.echo(f"The audit trail is intact: {count} entries, last hash {head}")


def _parsed(detail: str) -> object:
    try:
        return json.loads(detail)
    except (ValueError, TypeError):
        return detail  # an altered entry is still shown
