"""Provides the Lv2 node, which hosts an LV2 plugin."""

import weakref

from treadle.engine.errors import TreadleError
from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Context, Kernel
from treadle.engine.graph.signal import Channel, Signal, Source, as_signal
from treadle.engine.native import lib
from treadle.plugins.basic.mix import Mix
from treadle.plugins.hosting.hosted_node import HostedNode
from treadle.plugins.hosting.lv2.catalogue import Description, describe
from treadle.plugins.hosting.lv2.controls import parameters_of
from treadle.plugins.hosting.lv2.instances import InstanceGroup, unmet_needs
from treadle.plugins.hosting.lv2.probe import probed_latency_frames
from treadle.plugins.subprocess_bridge.kernel_copy import with_parameters

MAX_RESTARTS = 20


class Lv2(HostedNode):
    """Runs an installed LV2 effect or instrument, given by name or URI. `treadle lv2` lists them.

    `source` is a signal for an effect, notes for an instrument, or None for a generator. `keys`
    gives notes to an effect. The plugin's control ports become the node's parameters. A render goes
    on for `tail_s` after the input ends.
    """

    def __init__(
        self,
        source: Source | None,
        plugin: str,
        *,
        keys: Notes | None = None,
        tail_s: float = 2.0,
        name: str | None = None,
        **parameters: float | str | Signal,
    ) -> None:
        self._plugin = found = describe(plugin)
        title = f"the LV2 plugin {found.name!r}"
        if needs := unmet_needs(found):
            raise TreadleError(
                f"{title} needs {' and '.join(needs)}, which Treadle lacks: use another plugin."
            )
        output_count = len(found.ports_of("audio", is_input=False))
        if not output_count:
            raise TreadleError(f"{title} has no audio output: use an effect or an instrument.")
        notes = [] if keys is None else [as_notes(keys, "Lv2's keys")]
        if isinstance(source, Notes):
            notes, source = [source, *notes], None
        if notes and not found.takes_midi:
            raise TreadleError(f"{title} takes no notes: `treadle lv2` shows which plugins do.")
        inputs, self._count = spread_over_inputs(source, found, title)
        self._declare(parameters_of(found), tail_s)
        super().__init__(
            inputs,
            channels=self._count * output_count,
            event_inputs=notes,
            name=name,
            parameters=parameters,
        )

    def kernel_in(self, context: Context) -> Kernel:
        """Probes the plugin in a child process, and then makes the instances that will play."""
        values = tuple(
            value
            if isinstance(value := self._current_value(name), float | int)
            else control.default
            for name, control in self.controls.items()
        )
        latency_frames = probed_latency_frames(self._plugin, context.rate_hz, values)
        try:
            group = InstanceGroup(
                self._plugin, self._count, context.rate_hz, live=context.live, prints_log=False
            )
        except TreadleError as error:
            raise TreadleError(f"the LV2 plugin {self._plugin.name!r} failed: {error}.") from None
        close = weakref.finalize(context.memory, group.close)
        close.atexit = False  # the audio thread may still be running then
        return Kernel(
            with_parameters(lib.treadle_lv2, self.controls, context.memory),
            context.memory.keep(group).pointer,
            latency_frames=latency_frames,
            upkeep=Upkeep(group, context, latency_frames),
            close=close,
        )


class Upkeep:
    """Does the work for a running LV2 plugin that is not real-time safe, each time it is called.

    It runs the plugin's worker jobs, restarts the plugin after a fault, and logs a change of its
    latency.
    """

    def __init__(self, group: InstanceGroup, context: Context, latency_frames: int) -> None:
        self._group, self._context = group, context
        self._declared_frames: int | None = latency_frames
        self._restarts_left = MAX_RESTARTS
        self._has_given_up = False

    def __call__(self) -> None:
        group, name, log = self._group, self._context.name, self._context.log
        if self._has_given_up:
            return
        if lib.treadle_lv2_is_halted(group.pointer):
            self._restart()
        elif self._context.live:
            group.work()
        reported = group.latency_frames()
        if reported and self._declared_frames not in (None, reported):
            log(f"Node {name!r} now has {reported} frames of latency, not {self._declared_frames}.")
            self._declared_frames = None

    def _restart(self) -> None:
        """Makes new instances after a fault, or leaves the node silent if that keeps failing."""
        try:
            if not self._restarts_left:
                raise TreadleError("its LV2 plugin failed again after each restart")
            self._restarts_left -= 1
            self._group.restart()
        except TreadleError as error:
            self._has_given_up = True
            self._context.log(f"Node {self._context.name!r} stays silent: {error}.")


def spread_over_inputs(
    source: Source | None, plugin: Description, title: str
) -> tuple[list[Channel], int]:
    """Returns a channel for each audio input of each instance, and the number of instances."""
    ports = plugin.ports_of("audio", is_input=True)
    if source is None and (not ports or plugin.takes_midi):
        return list(Mix().channels) * len(ports) if ports else [], 1
    if not ports:
        instead = "notes, such as patch.keys()" if plugin.takes_midi else "None as its source"
        raise TreadleError(f"{title} has no audio input: give it {instead}.")
    signal = as_signal(source, title)
    channels, output_count = list(signal.channels), len(plugin.ports_of("audio", is_input=False))
    if len(channels) in (1, len(ports)):
        return channels * (len(ports) // len(channels)), 1
    if len(ports) == output_count and len(channels) % len(ports) == 0:
        return channels, len(channels) // len(ports)
    if len(ports) == 1:
        return list(Mix(signal, channels=1).channels), 1
    raise TreadleError(
        f"{title} takes {len(ports)} channels ({', '.join(port.symbol for port in ports)}), not "
        f"{len(channels)}: give it a list of that many, or Mix(source, channels={len(ports)})."
    )
