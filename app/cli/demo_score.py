"""What `treadle demo` plays: a walk over every ground."""

from dataclasses import dataclass

from treadle.engine.graph.patch import Patch
from treadle.plugins import Footsteps, Reverb, Soundscape, Walker

LEG_S = 2.4
FADE_OUT_S = 1.5
SCENE_FADE_S = 0.6
WALK, RUN = 100, 165


@dataclass(frozen=True)
class Leg:
    surface: str
    shoe: str = "boot"
    # Indoors if there is none.
    scene: str | None = None
    pace: int = WALK

    def __str__(self) -> str:
        gait = "Running" if self.pace == RUN else "Walking"
        return f"{gait} on {self.surface}, shoe {self.shoe}, scene {self.scene or 'none'}"


LEGS = [
    Leg("wood"),
    Leg("creaking_wood"),
    Leg("carpet", "barefoot"),
    Leg("concrete", "hard_heel"),
    Leg("metal"),
    Leg("gravel", scene="park"),
    Leg("gravel", "sneaker", "park", RUN),
    Leg("grass", "sneaker", "park"),
    Leg("puddle", scene="farm"),
    Leg("dirt", scene="farm"),
    Leg("leaves", scene="forest"),
    Leg("underbrush", scene="forest"),
    Leg("snow", scene="ski_slope"),
    Leg("frozen_snow", scene="ski_slope"),
    Leg("sand", "barefoot", "beach"),
]
SCENES = list(dict.fromkeys(leg.scene for leg in LEGS if leg.scene))
LENGTH_S = len(LEGS) * LEG_S + FADE_OUT_S


def build(patch: Patch) -> None:
    steps = Footsteps(Walker(steps_per_minute=0), name="steps")
    patch.headphones(Reverb(steps, room="living_room"))
    patch.shaker(steps)
    for scene in SCENES:
        patch.headphones(Soundscape(scene, name=scene, gain_db=-120))


def changes() -> list[tuple[float, str, object, float | None]]:
    """Rows of time, name, value and ramp."""
    rows: list[tuple[float, str, object, float | None]] = []
    for number, leg in enumerate([*LEGS, Leg(LEGS[-1].surface, pace=0)]):
        at_s = number * LEG_S
        rows += [
            (at_s, "steps.surface", leg.surface, None),
            (at_s, "steps.shoe", leg.shoe, None),
            (at_s, "walker.steps_per_minute", leg.pace, 0),
            (at_s, "reverb.wet_db", -120 if leg.scene else 0, SCENE_FADE_S),
        ]
        for scene in SCENES:
            rows.append(
                (at_s, f"{scene}.gain_db", -7 if scene == leg.scene else -120, SCENE_FADE_S)
            )
    return rows
