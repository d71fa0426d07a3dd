"""Provides MaterialHits, the node that plays impact sounds which a trained model generates."""

import os
import weakref
from collections.abc import Mapping, Sequence

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.graph.node import Context, Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter, Trigger, gain_parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.graph.vectors import Vector
from treadle.engine.native import Samples, lib
from treadle.engine.runtime.kernel_messages import Notice
from treadle.plugins.material_hits.generator import HIT_S, HitGenerator
from treadle.plugins.material_hits.photo import read_photo
from treadle.plugins.material_hits.pools import Pools
from treadle.plugins.material_hits.recogniser import Part, Recogniser

FilePath = str | os.PathLike[str]

MATERIALS = ("cloth", "glass", "metal", "paper", "plastic", "wood")
PHOTO = "photo"
FIRST_KEY = 60


def mixture_for(part: Part) -> dict[str, float]:
    """Returns the material weights for a region of a photo: the probability of its likeliest
    material, and of the second if that is at least half as likely.

    Less likely materials are left out, since even a little glass is audible when mixed into wood.
    """
    likeliest = list(part.probabilities.items())[:2]
    return {
        name: probability for name, probability in likeliest if probability >= likeliest[0][1] / 2
    }


def refuse_unknown_parts(
    photo: FilePath, heard: Sequence[Mapping[str, float]], known: Sequence[str]
) -> None:
    """Raises if a photo shows a material that the model of hits does not know."""
    if unknown := sorted({name for amounts in heard for name in amounts} - set(known)):
        raise TreadleError(
            f"{photo} shows {' and '.join(unknown)}, but there are hits only of "
            f"{', '.join(known)}. Train `model` and `photo_model` under the same names, "
            "the second with --fresh."
        )


def choices(known: Sequence[str], mixtures: Sequence[str], material: str) -> list[str]:
    """Returns the names to choose from: the model's materials, the mixtures, and `material`."""
    wanted = [mixtures] if isinstance(mixtures, str) else list(mixtures)
    if material != PHOTO:
        wanted.append(material)
    if not all(isinstance(each, str) for each in wanted):
        raise TreadleError(f'a material is text, such as "wood:3+glass"; not so in {wanted}.')
    return list(dict.fromkeys([*known, *wanted]))


class MaterialHits(Node):
    """Plays neurally generated impacts on a material, a mixture, or a point on a photo.

    Each hit is newly generated. The node strikes on its trigger, and on the steps or notes of `on`.
    Keys from 60 up select the choices of `material` in order. Those are the model's materials, then
    `mixtures` such as "wood:3+glass", then "photo" if there is one. Each choice sounds like one
    object, whose hits differ by `variety`, from 0 to 1. `pool_size` hits of each are generated in
    advance.
    """

    strike = Trigger("Plays a hit of this strength.")
    material = Choice("wood", MATERIALS, "The material that the next strike hits.")
    x = Parameter(
        0.5,
        0,
        1,
        "Where the photo is struck, as a fraction of its width from the left.",
        smoothing_s=0,
    )
    y = Parameter(
        0.5,
        0,
        1,
        "Where the photo is struck, as a fraction of its height from the top.",
        smoothing_s=0,
    )
    point = Vector("x y", lambda x, y: {"x": x, "y": y}, "Sets both x and y.")
    gain_db = gain_parameter()

    emits_events = True
    _repeats = Notice("Hits came faster than they could be made, so some were played again.")

    def __init__(
        self,
        on: Signal | None = None,
        *,
        material: str | None = None,
        mixtures: Sequence[str] = (),
        photo: FilePath | None = None,
        box: Sequence[float] | str | None = None,
        variety: float = 0.25,
        pool_size: int = 6,
        model: FilePath | None = None,
        photo_model: FilePath | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        if on is not None and not (isinstance(on, Node) and on.emits_events):
            raise TreadleError(
                "`on` of MaterialHits takes steps or notes, such as a Walker, a GroundForce or "
                f"patch.keys(); it got {on!r}."
            )
        if photo is None and (material == PHOTO or box is not None or photo_model is not None):
            raise TreadleError("MaterialHits has no photo to strike: give it one as `photo`.")
        self._variety = checked_number("variety", variety, 0, 1)
        self._pool_size = checked_integer("pool_size", pool_size, 1, 256)
        self._generator = HitGenerator(model)
        known = self._generator.materials
        if material is None:
            default = "wood" if "wood" in known else known[0]
            material = default if photo is None else PHOTO
        names = choices(known, mixtures, material)
        self._mixtures = [self._generator.fractions(each) for each in names]
        self._guess = None
        if photo is not None:
            self._guess = Recogniser(photo_model).guess(read_photo(photo, box))
            heard = [mixture_for(part) for part in self._guess.parts]
            refuse_unknown_parts(photo, heard, known)
            self._mixtures += map(self._generator.fractions, heard)
            names.append(PHOTO)
        self._set_choices(material=names)
        super().__init__(
            [],
            channels=1,
            event_inputs=[] if on is None else [on],
            name=name,
            parameters={"material": material, **parameters},
        )

    def kernel_in(self, context: Context) -> Kernel:
        """Fills a pool of hits for each choice, and returns a kernel that plays from them.

        Live, a worker thread refills the pools.
        """
        generator, mixtures, variety = self._generator, self._mixtures, self._variety
        seed, rate_hz, name, log = context.seed, context.rate_hz, context.name, context.log

        # It holds neither node nor context, or the worker would keep a dropped graph alive.
        def make(pool: int, number: int) -> Samples:
            return generator.hit(mixtures[pool], seed + pool, number, variety, rate_hz)

        pools = context.memory.keep(Pools(make, len(mixtures), self._pool_size))
        config = {
            "pools": pools.pointer,
            "material_count": len(mixtures),
            "first_key": FIRST_KEY,
            "repeat_notice": self._repeats.code,
        }
        if self._guess:
            config["material_count"] -= len(self._guess.parts)
            config["part_map"] = context.memory.array(self._guess.part_map, "int8_t *")
            config["rows"], config["columns"] = self._guess.part_map.shape
        pointer = context.memory.new("treadle_material_hits_config *", config)
        if not context.live:
            # Between the pieces of a render, so that no thread's timing gets into the sound.
            return Kernel(lib.treadle_material_hits, pointer, upkeep=pools.refill)
        pools.start_worker(lambda error: log(f"Node {name!r} can only repeat its hits: {error}"))
        stop = weakref.finalize(context.memory, pools.stop)
        return Kernel(lib.treadle_material_hits, pointer, close=stop)

    def tail_s(self) -> float:
        """Returns the length of one hit."""
        return HIT_S
