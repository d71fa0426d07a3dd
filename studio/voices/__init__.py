"""Builds voices for the Singer plugin, a singing synthesiser, from recordings of Japanese morae."""
