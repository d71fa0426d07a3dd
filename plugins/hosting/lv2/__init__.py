"""Hosts LV2 plugins."""
