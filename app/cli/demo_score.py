"""Defines the patch and the timed changes that `treadle demo` plays: a walk over every ground."""

from dataclasses import dataclass

from treadle.engine.graph.patch import Patch
from treadle.plugins import Footsteps, Reverb, Soundscape, Walker

SECTION_S = 2.4
FADE_OUT_S = 1.5
SCENE_FADE_S = 0.6
# Paces, in steps a minute.
WALK, RUN = 100, 165


@dataclass(frozen=True)
class Section:
    """A Section is one stretch of the demo, with its ground, shoe, soundscape and pace."""

    surface: str
    shoe: str = "boot"
    # The soundscape. With none the section is indoors, with reverb.
    scene: str | None = None
    pace: int = WALK

    def __str__(self) -> str:
        gait = "Running" if self.pace == RUN else "Walking"
        return f"{gait} on {self.surface}, shoe {self.shoe}, scene {self.scene or 'none'}"


SECTIONS = [
    Section("wood"),
    Section("creaking_wood"),
    Section("carpet", "barefoot"),
    Section("concrete", "hard_heel"),
    Section("metal"),
    Section("gravel", scene="park"),
    Section("gravel", "sneaker", "park", RUN),
    Section("grass", "sneaker", "park"),
    Section("puddle", scene="farm"),
    Section("dirt", scene="farm"),
    Section("leaves", scene="forest"),
    Section("underbrush", scene="forest"),
    Section("snow", scene="ski_slope"),
    Section("frozen_snow", scene="ski_slope"),
    Section("sand", "barefoot", "beach"),
]
SCENES = list(dict.fromkeys(section.scene for section in SECTIONS if section.scene))
LENGTH_S = len(SECTIONS) * SECTION_S + FADE_OUT_S


def build(patch: Patch) -> None:
    """Builds the demo's patch: a walker's footsteps in a room, and every soundscape, silenced."""
    steps = Footsteps(Walker(steps_per_minute=0), name="steps")
    patch.headphones(Reverb(steps, room="living_room"))
    patch.shaker(steps)
    for scene in SCENES:
        patch.headphones(Soundscape(scene, name=scene, gain_db=-120))


def changes() -> list[tuple[float, str, object, float | None]]:
    """Returns the demo's parameter changes, as rows of time in s, name, value and ramp in s."""
    rows: list[tuple[float, str, object, float | None]] = []
    for number, section in enumerate([*SECTIONS, Section(SECTIONS[-1].surface, pace=0)]):
        at_s = number * SECTION_S
        rows += [
            (at_s, "steps.surface", section.surface, None),
            (at_s, "steps.shoe", section.shoe, None),
            (at_s, "walker.steps_per_minute", section.pace, 0),
            (at_s, "reverb.wet_db", -120 if section.scene else 0, SCENE_FADE_S),
        ]
        for scene in SCENES:
            rows.append(
                (at_s, f"{scene}.gain_db", -7 if scene == section.scene else -120, SCENE_FADE_S)
            )
    return rows
