"""Runs a private PipeWire with made-up sound cards, and programs on its JACK layer."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.shared.live.jack_server import JackServer, end
from tests.support.live.waiting import eventually

PACKAGES = "pipewire pipewire-jack wireplumber dbus"
LAYOUTS = {
    2: "FL FR",
    4: "FL FR RL RR",
    6: "FL FR FC LFE RL RR",
    8: "FL FR FC LFE RL RR SL SR",
}
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def pipewire_is_installed():
    """Tells whether PipeWire, its JACK layer, its session manager and D-Bus are installed."""
    return all(map(shutil.which, ("pipewire", "pw-jack", "wireplumber", "dbus-daemon")))


class PipeWire(JackServer):
    """A PipeWire runs the daemon and its session manager in a folder of their own.

    `environment` holds the variables that lead a program to it, and to no other.
    """

    def __init__(self):
        super().__init__()
        # A socket's path may have only 108 bytes, which is too few for pytest's own folders.
        self._folder = folder = Path(tempfile.mkdtemp(prefix="treadle-pw-"))
        self.environment = dict.fromkeys(
            ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(folder)
        )
        self.environment |= {
            "XDG_STATE_HOME": str(folder),
            "PIPEWIRE_RUNTIME_DIR": str(folder),
            "PIPEWIRE_REMOTE": "pipewire-0",
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/bus",
        }
        # These empty scripts keep it away from Bluetooth and from the machine's real devices.
        for scripts in ("bluetooth.lua.d/90-enable-all.lua", "main.lua.d/30-alsa-monitor.lua"):
            path = folder / "wireplumber" / scripts
            path.parent.mkdir(parents=True)
            path.write_text("alsa_monitor = {enable = function() end}" * ("alsa" in scripts))
        address = f"--address={self.environment['DBUS_SESSION_BUS_ADDRESS']}"
        self._bus = self._daemon("dbus-daemon", "--session", "--nofork", address)
        self._daemons = []

    def _daemon(self, *command):
        return subprocess.Popen(command, env=os.environ | self.environment, **QUIET)

    def _tool(self, *command):
        """Runs one of PipeWire's tools, and returns its output, which is empty if it failed."""
        options = {"env": os.environ | self.environment, "text": True, "timeout": 30}
        return subprocess.run(command, capture_output=True, **options).stdout

    def start(self):
        """Starts the daemon and its session manager, with no card yet."""
        eventually((self._folder / "bus").exists)
        self._daemons = [self._daemon("pipewire")]
        eventually(lambda: self._tool("pw-cli", "info", "0"))
        self._daemons.append(self._daemon("wireplumber"))
        eventually(lambda: "default" in self._tool("pw-cli", "ls", "Metadata"))

    def stop(self):
        """Ends the daemon and its session manager. Their cards go with them."""
        while self._daemons:
            end(self._daemons.pop())

    def close(self):
        """Ends the programs that were spawned and then the daemons, and removes the folder."""
        super().close()
        self.stop()
        end(self._bus)
        shutil.rmtree(self._folder)

    def plug_in(self, name, channels, priority=1000, description=None):
        """Adds a card with this many outputs. The one with the highest priority is the default.

        JACK clients know it by its `description`, which need not be unique.
        """
        factory = f"support.null-audio-sink node.description={description or name}"
        self._create(name, channels, priority, f"{factory} media.class=Audio/Sink")

    def plug_in_microphones(self, name, priority=1000):
        """Adds a card with two inputs, which give a test tone."""
        library = "library.name=audiotestsrc/libspa-audiotestsrc"
        self._create(name, 2, priority, f"audiotestsrc {library} media.class=Audio/Source")

    def _create(self, name, channels, priority, factory):
        """Makes a node, and waits for its ports. A sink has a monitor port for each output."""
        properties = (
            f"factory.name={factory} node.name={name} audio.position=[{LAYOUTS[channels]}] "
            f"object.linger=true priority.session={priority} priority.driver={priority}"
        )
        self._tool("pw-cli", "create-node", "adapter", f"{{ {properties} }}")
        eventually(lambda: self._tool("pw-link", "-o").count(f"{name}:") == channels)

    def unplug(self, name):
        """Removes a card."""
        (number,) = (
            item["id"]
            for item in json.loads(self._tool("pw-dump"))
            if (item.get("info") or {}).get("props", {}).get("node.name") == name
        )
        self._tool("pw-cli", "destroy", str(number))

    def spawn(self, command):
        """Starts a program on the JACK layer, with pipes on its streams. `close` ends it."""
        variables = (f"{name}={value}" for name, value in self.environment.items())
        return super().spawn(["env", *variables, "pw-jack", *command])

    def connections(self):
        """Returns the links, as pairs of the names of their source and destination ports."""
        links, source = set(), None
        for line in self._tool("pw-link", "-o", "-l").splitlines():
            if "|->" in line:
                links.add((source, line.split("|->")[1].strip()))
            else:
                source = line.strip()
        return links
