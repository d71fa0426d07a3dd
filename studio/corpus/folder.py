"""Finds the recordings of each surface in a folder."""

from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.plugins.concatenator.corpus import STREAMS
from treadle.studio.shared.folders import AUDIO, files_below, label_of, visible_entries

# The paths of the recordings, by surface and then by stream.
Recordings = dict[str, dict[str, list[Path]]]


def find_recordings(folder: Path) -> tuple[Recordings, list[str]]:
    """Returns the paths of the recordings in `folder`, by surface and then by stream ("air" or
    "contact"), and a message for each entry that was skipped.
    """
    if not folder.is_dir():
        raise TreadleError(f"{folder} is not a folder. Give one with a subfolder for each surface.")
    found: Recordings = {}
    messages: list[str] = []
    for surface in visible_entries(folder, messages):
        if not surface.is_dir():
            messages.append(f"Left out: {surface} is not in a surface's subfolder.")
            continue
        if surface.name.lower() in STREAMS:
            raise TreadleError(
                f"{surface} names a stream where a surface belongs. Move it into a surface's "
                f"subfolder, such as {folder / 'gravel' / surface.name}."
            )
        name = label_of(surface)
        streams = found.setdefault(name, {stream: [] for stream in STREAMS})
        for path in files_below(surface, AUDIO, messages, {folder.resolve()}):
            folders = [part.lower() for part in path.relative_to(surface).parts[:-1]]
            streams["contact" if "contact" in folders else "air"].append(path)
    return found, messages
