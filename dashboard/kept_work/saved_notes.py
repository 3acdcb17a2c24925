"""Writing the notes, and the uploads that they name, without costing another server its own."""

from contextlib import suppress

from dashboard.kept_work import saved_forms
from dashboard.kept_work.folders import WorkFolder
from dashboard.kept_work.saved_forms import CARD, UPLOAD, Note, Outline

UPLOADS, SAMPLE, PLACE = "uploads", "sample", "place"  # the user's draft, a sample's, and what is on view
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError)


def key_aside(server: str) -> str:
    return f"{UPLOADS}-{server}"


def write(folder: WorkFolder, key: str, note: Note, replaces: Note | None = None) -> None:
    """The uploads go first, so that no note names a file that is not there."""
    uploads, server = note.uploads(), folder.store.server
    with folder.store.locked():
        try:
            for name in uploads.keys() - folder.names(UPLOAD + "*"):
                folder.write(name, uploads[name].content or b"")
            if key == UPLOADS:
                _set_aside_anothers(folder, note, replaces or Note(""))
            folder.write(key + CARD, saved_forms.page_of(note, server))
            if key == UPLOADS:
                folder.remove(key_aside(server) + CARD)
        finally:
            remove_unnamed_uploads(folder)


def _set_aside_anothers(folder: WorkFolder, note: Note, replaces: Note) -> None:
    """Its files may go only if the user has seen them here and dropped them, and no other server is showing them."""
    try:
        content = folder.read(UPLOADS + CARD)
        theirs = Outline.of(content)
    except _UNREADABLE:
        return
    dropped = theirs.files.keys() - note.uploads().keys() - _named_in(folder, key_aside("*"))
    if theirs.server == folder.store.server or not dropped:
        return
    if dropped - replaces.uploads().keys() or folder.store.is_running(theirs.server):
        folder.write(key_aside(theirs.server) + CARD, content)


def set_aside(folder: WorkFolder, shown: Note | None) -> dict[str, list[str]]:
    """The names of the files in each note that this server's tabs do not start from."""
    found, server, here = {}, folder.store.server, shown.uploads().keys() if shown else set[str]()
    for key in (name.removesuffix(CARD) for name in folder.names(f"{UPLOADS}*{CARD}")):
        with suppress(*_UNREADABLE):
            note = Outline.of(folder.read(key + CARD))
            ours = key == key_aside(server) or (key == UPLOADS and (note.server == server or note.files.keys() <= here))
            if not ours:
                found[key] = list(note.files.values())
    return found


def remove(folder: WorkFolder, key: str) -> None:
    with folder.store.locked():
        folder.remove(key + CARD)
        remove_unnamed_uploads(folder)


def remove_unnamed_uploads(folder: WorkFolder) -> None:
    """Hold the store's lock, or another server may be between an upload and its note."""
    for name in set(folder.names(UPLOAD + "*")) - _named_in(folder, UPLOADS + "*") - _named_in(folder, SAMPLE):
        folder.remove(name)


def _named_in(folder: WorkFolder, keys: str) -> set[str]:
    return {upload for name in folder.names(keys + CARD) for upload in saved_forms.uploads_named_in(folder.read(name))}
