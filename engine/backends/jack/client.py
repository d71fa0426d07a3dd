"""Runs the engine as a JACK client. The JACK-Client package manages it; every callback is C."""

import ctypes.util
import time
from typing import Any

from treadle.engine.backends.base import Device, DeviceRequest, NoDeviceError
from treadle.engine.backends.channels import Routing, usable_mics
from treadle.engine.backends.jack.cards import CardPorts, card_of, is_pipewire
from treadle.engine.backends.jack.connections import (
    MIC_PORT,
    OUTPUT_PORTS,
    JackConnections,
)
from treadle.engine.backends.jack.midi import JackMidiConnections, has_bridge
from treadle.engine.backends.jack.requests import close_client, open_client
from treadle.engine.backends.watchdog import Watchdog
from treadle.engine.errors import DeviceError
from treadle.engine.graph.patch import FLOOR_MICS
from treadle.engine.midi import MIDI, RELEASE_ALL
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.host import Host

CLIENT_NAME = "treadle"
MIDI_PORT = "midi_in"
CHECK_EVERY_S = 0.25
# A server that is starting or dying may refuse a client once. Repeated refusals are an error.
MAX_REFUSALS = 4
WAITING = "Waiting for it to return."
TWIN_CARDS = "Another card has its name, so it is not wired again: restart Treadle when it is back."
HAS_GONE = f"The JACK server has gone. {WAITING}"
# PipeWire would round any other period, and force it on every program.
PIPEWIRE_PERIODS = [2**power for power in range(5, 12)]
HANGS, IS_BACK = "The JACK server hangs. Waiting for it.", "The JACK server is back."


def load_jack() -> Any:
    """Imports and returns the `jack` module, with libjack's own messages silenced.

    Raises NoDeviceError if the library is not installed.
    """
    try:
        import jack
    except OSError:
        raise NoDeviceError(
            "the JACK library is not installed. On Debian or Ubuntu: apt install jackd2"
        ) from None
    quiet = c_function(jack, "void(*)(const char *)", "treadle_jack_ignore_message")
    jack._lib.jack_set_error_function(quiet)
    jack._lib.jack_set_info_function(quiet)
    return jack


def c_function(jack: Any, c_type: str, name: str) -> Any:
    """Returns the named function of the native library, cast for use as a libjack callback."""
    return jack._ffi.cast(c_type, ffi.addressof(lib, name))


def jack_devices() -> list[Device]:
    """Returns the running JACK server as a list of one Device, or raises if there is none."""
    client = open_client(load_jack(), f"{CLIENT_NAME}-probe")
    try:
        ports = CardPorts.of(load_jack(), client)
        inputs, outputs = len(ports.capture), len(ports.playback)
        return [Device("jack", None, "JACK server", inputs, outputs, client.samplerate, True)]
    finally:
        client.close()


class JackBackend:
    """Plays through a JACK server, and rejoins it after it has restarted or hung."""

    name = "jack"
    device_name = "The JACK server"

    def __init__(self, request: DeviceRequest) -> None:
        if request.device is not None:
            raise DeviceError(
                f"JACK has no device {request.device!r}: its server chooses the sound card. "
                "Leave the device out, or use --backend portaudio."
            )
        self._request, self._jack = request, load_jack()
        self._client = open_client(self._jack, CLIENT_NAME)
        self.rate_hz: int = self._client.samplerate
        self.period_frames: int = self._client.blocksize
        self.running, self.open_mics = False, 0
        self._state: Any = None
        self.choose_midi_sources(None, False)
        # PipeWire lets a client set the period, which `start` does.
        block_frames = request.block_frames
        if is_pipewire(self._jack) and block_frames not in (None, self.period_frames):
            if block_frames not in PIPEWIRE_PERIODS:
                self.stop()
                raise DeviceError(
                    f"PipeWire's block size cannot be {block_frames}: use a power of two from "
                    f"{PIPEWIRE_PERIODS[0]} to {PIPEWIRE_PERIODS[-1]}."
                )
            block_frames = None
        for what, asked, actual in (
            ("sample rate", request.rate_hz, self.rate_hz),
            ("block size", block_frames, self.period_frames),
        ):
            if asked not in (None, actual):
                self.stop()
                raise DeviceError(
                    f"the JACK server's {what} is {actual}, not {asked}: set it there."
                )
        self._ports = CardPorts.of(self._jack, self._client)
        inputs = self._ports.default_channels[0]
        # A user who wires the ports will feed them, whatever the sound card has.
        self.usable_mics = usable_mics(request.channels, inputs if request.connect else FLOOR_MICS)
        self._connections = JackConnections(self._jack)
        self._refusals, self._next_check_s = 0, 0.0

    def start(self, host: Host, mic_count: int) -> None:
        """Registers the ports, activates the client and connects it.

        If the server has gone meanwhile, it leaves `poll` to rejoin it.
        """
        self._host, self.open_mics = host, mic_count
        try:
            self._client = self._client or open_client(self._jack, CLIENT_NAME)
        except DeviceError:  # since `stop`; `poll` will rejoin it
            self._begin_outage(HAS_GONE)
            return
        self._follow_period()
        if self._client.samplerate != self.rate_hz:
            self.rate_hz = self._client.samplerate
            host.change_rate(self.rate_hz)
            self._begin_silently()
            host.monitor.log(f"JACK now runs at {self.rate_hz} Hz; the patch has started afresh.")
        # PipeWire's cards come, go and change their order, and no signal may move to another.
        if not is_pipewire(self._jack):
            self._ports = CardPorts.of(self._jack, self._client)
        self._connections.plan(self._ports, self._route() if self._request.connect else None)
        try:
            self._install_callbacks()
            if self._request.block_frames and is_pipewire(self._jack):
                self._client.blocksize = self._request.block_frames
            self._client.activate()
        except self._jack.JackError as error:
            raise DeviceError(f"the JACK server refused the client: {error}.") from None
        self.running, self._watchdog = True, Watchdog()
        self._connections.restore(self._client)
        self._midi.poll(self._client)

    def _follow_period(self) -> None:
        """Tells the host if the server's period has changed."""
        if self._client.blocksize != self.period_frames:
            self.period_frames = self._client.blocksize
            self._host.change_period(self.period_frames)
            self._host.monitor.log(f"JACK's period is now {self.period_frames} frames.")

    def choose_midi_sources(self, pattern: str | None, connect: bool) -> None:
        """Chooses the MIDI ports to keep connected: those that match `pattern`.

        With no pattern they are all hardware ports if `connect` is set, and otherwise none.
        """
        self._midi = JackMidiConnections(self._jack, pattern, connect)

    def midi_keyboards(self) -> set[str]:
        """Returns the names of the MIDI ports that are connected to Treadle, or are about to be."""
        return self._midi.connected | (self._midi.wanted(self._client) if self._client else set())

    def bridges_midi(self) -> bool:
        """Returns whether the server offers the system's MIDI devices as ports of its own."""
        return bool(self._client) and is_pipewire(self._jack) and has_bridge(self._client)

    def midi_connections(self) -> set[str]:
        """Returns the names of the MIDI ports that are connected to Treadle now."""
        return self._midi.connected

    def _route(self) -> Routing:
        """Returns the routing to the sound cards' ports, and logs what the default card lacks."""
        name = self.device_name
        if is_pipewire(self._jack) and self._ports.playback:
            name = f"PipeWire (playing on {card_of(self._ports.playback[0])!r})"
        routing = self._ports.route(self._request.channels, self.open_mics, name)
        for message in routing.left_out:
            self._host.monitor.log_once(message)
        return routing

    def _install_callbacks(self) -> None:
        """Registers the audio and MIDI ports, and gives libjack the C callbacks and their state."""
        jack, client = self._jack, self._client
        mic_count = max(self.open_mics, FLOOR_MICS)
        mics = [client.inports.register(MIC_PORT.format(mic + 1)) for mic in range(mic_count)]
        outputs = [client.outports.register(name) for name in OUTPUT_PORTS]
        self._state = ffi.new(
            "treadle_jack *",
            {
                "engine": self._host.pointer,
                "port_get_buffer": ffi.cast(
                    "void *(*)(void *, uint32_t)", jack._lib.jack_port_get_buffer
                ),
                "midi_event_count": ffi.cast(
                    "uint32_t (*)(void *)", jack._lib.jack_midi_get_event_count
                ),
                "midi_event": ffi.cast(
                    "int (*)(treadle_jack_midi_event *, void *, uint32_t)",
                    jack._lib.jack_midi_event_get,
                ),
                "port_by_id": ffi.cast("void *(*)(void *, uint32_t)", jack._lib.jack_port_by_id),
                "client": ffi.cast("void *", client._ptr),
                "midi_port": ffi.cast("void *", client.midi_inports.register(MIDI_PORT)._ptr),
                "mic_count": mic_count,
                "mic_ports": [ffi.cast("void *", port._ptr) for port in mics],
                "output_ports": [ffi.cast("void *", port._ptr) for port in outputs],
                "mono": self._connections.is_mono,
            },
        )
        for setter, c_type, function in (
            ("jack_set_process_callback", "JackProcessCallback", "treadle_jack_process"),
            ("jack_set_xrun_callback", "JackXRunCallback", "treadle_jack_xrun"),
            (
                "jack_set_port_connect_callback",
                "JackPortConnectCallback",
                "treadle_jack_connection",
            ),
            ("jack_on_info_shutdown", "JackInfoShutdownCallback", "treadle_jack_info_shutdown"),
        ):
            callback = c_function(jack, c_type, function)
            if getattr(jack._lib, setter)(client._ptr, callback, self._state):
                raise jack.JackError(f"{setter} failed")
        if is_pipewire(jack):  # the JACK-Client package does not declare this function
            pointers = client._ptr, ffi.addressof(lib, "treadle_jack_shutdown"), self._state
            on_shutdown = ctypes.CDLL(ctypes.util.find_library("jack")).jack_on_shutdown
            on_shutdown(*(ctypes.c_void_p(int(ffi.cast("uintptr_t", each))) for each in pointers))

    def poll(self) -> None:
        """Notices a server that has gone, hung or changed, rejoins it, and restores connections."""
        if self.running and lib.treadle_jack_server_gone(self._state):
            self.stop()
            self._begin_outage(HAS_GONE)
        if self.running:
            self._notice_hanging()
        if time.monotonic() < self._next_check_s:
            return
        self._next_check_s = time.monotonic() + CHECK_EVERY_S
        if self.running and self._client.samplerate != self.rate_hz:  # PipeWire can do that
            self.stop()
        if self.running:
            self._follow_period()
            self._follow_cards()
            self._midi.poll(self._client)
        else:
            self._rejoin()

    def _follow_cards(self) -> None:
        """Repairs the audio connections, and logs the sound cards that have gone or returned."""
        before = self._connections.cards_away
        self._connections.poll(self._client)
        for card in sorted(self._connections.cards_away - before):
            outlook = TWIN_CARDS if card in self._connections.ambiguous_cards else WAITING
            self._host.monitor.log(f"The sound card {card!r} has gone. {outlook}")
        for card in sorted(before - self._connections.cards_away):
            self._host.monitor.log(f"The sound card {card!r} is back.")

    def _notice_hanging(self) -> None:
        """Begins a device outage when the JACK server stops calling the audio callback, and ends
        the outage when the calls resume.
        """
        hangs = self._watchdog.has_stalled(self._host.frame)
        if hangs and not self._host.device_is_away:
            self._begin_outage(HANGS)
        elif self._host.device_is_away and not hangs:
            self._begin_silently()
            self._end_outage()

    def _begin_outage(self, message: str) -> None:
        """Tells the host that a device outage has begun, and logs `message`."""
        self._host.lose_device()
        self._host.monitor.log(message)

    def _end_outage(self) -> None:
        """Tells the host that the device outage is over, and logs that."""
        self._refusals, self._host.device_is_away = 0, False
        self._host.monitor.log(IS_BACK)

    def _begin_silently(self) -> None:
        """Releases all notes, and makes the output fade in from silence when it resumes."""
        self._host.fade_in_from_silence()
        for message in RELEASE_ALL:
            self._host.set(MIDI, message)

    def _rejoin(self) -> None:
        """Tries once to open a new client and start it. Raises if the server keeps refusing."""
        try:
            self._client = open_client(self._jack, CLIENT_NAME)
        except DeviceError:
            self._refusals = 0
            return
        self._begin_silently()
        try:
            self.start(self._host, self.open_mics)
        except DeviceError:
            self.stop()
            self._refusals += 1
            if self._refusals < MAX_REFUSALS:
                return
            raise
        self._end_outage()

    def stop(self) -> None:
        """Detaches the callbacks from the engine and closes the client."""
        self.running = False
        client, self._client = self._client, None
        self._midi.server_gone()
        state, self._state = self._state, None
        if state:
            # A server that hangs may call again later, when the engine has another driver or none.
            lib.treadle_jack_detach(state)
        if client:
            close_client(client, in_use=state and (state, self._host))
