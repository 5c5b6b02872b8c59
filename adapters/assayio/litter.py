"""The files that editors, copiers and systems leave in a folder for their own ends."""

TEMPORARY = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock", "~")
_HIDDEN = (".", "~")
_HOUSEKEEPING = frozenset(
    [
        "thumbs.db",
        "desktop.ini",
        "lost+found",
        "$recycle.bin",
        "system volume information",
        "#recycle",
        "@eadir",
    ]
)


def is_litter(name: str, temporary: tuple[str, ...] = TEMPORARY) -> bool:
    name = name.lower()
    return name.startswith(_HIDDEN) or name.endswith(temporary) or name in _HOUSEKEEPING
