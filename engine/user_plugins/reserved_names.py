"""Lists the names that no control of a user's or hosted plugin can have, as every node has them.

The list must never grow. A user's control of the new name would be refused, and an LV2 port of that
name would move to another address. What is added to Node therefore gets a private name.
"""

NODE_NAMES = frozenset(
    {
        *("channels", "controls", "creation_order", "duration_s", "emits_events", "event_inputs"),
        *("inputs", "kernel", "kernel_in", "label", "name", "output_count", "player"),
        *("plugin_name", "refuse_while_playing", "shaker_output", "tail_s", "takes_events"),
        *("upstream", "values", "vectors"),
    }
)
