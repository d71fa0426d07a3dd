"""Lays out the recordings that the built-in transfer model learns from, as links.

python -m benchmarks.quality.materials.transfer_data FOLDER
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.shared.recordings import audio_files, required_data
from treadle.studio.materials.transfer.clips import Clip, Clips, read_clips, read_materials, split

NAMES = {
    "footsteps/presence/*/*": {"brush": "underbrush"},
    "impacts/kenney/*/*": {"metal": "metal_object", "wood": "wood_object"},
}
# Neither grounds nor among the six materials of `treadle material hit`.
LEFT_OUT = ("plate", "soft")
UNSEEN_SOURCES = {
    "C-Dogs steps": "footsteps/cdogs/*/*",
    "Kenney steps": "footsteps/kenney/*/*",
    "walks in rooms and outdoors": "walking/*/*/*",
}


def link_materials(folder: Path) -> None:
    """Fills `folder` with a subfolder of links to recordings for each material."""
    required_data("footsteps/presence", "impacts/kenney")
    for pattern, renamed in NAMES.items():
        for path in audio_files(pattern):
            if path.parent.name not in LEFT_OUT:
                link = folder / renamed.get(path.parent.name, path.parent.name) / path.name
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(path.resolve())


def learned_and_held_out() -> tuple[Clips, Clips]:
    """Returns the recordings that the built-in model learned from, and those held out from it."""
    with tempfile.TemporaryDirectory() as folder:
        link_materials(Path(folder))
        clips = {
            label: [Clip(clip.path.resolve(), clip.samples) for clip in of_material]
            for label, of_material in read_materials(Path(folder)).items()
        }
    return split(clips)


def unseen(pattern: str) -> Clips:
    """Returns the recordings that match a glob pattern under TREADLE_DATA, grouped by folder
    name."""
    clips: dict[str, list[Clip]] = defaultdict(list)
    for path in audio_files(pattern):
        clips[path.parent.name] += read_clips(path)
    return clips


if __name__ == "__main__":
    link_materials(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
