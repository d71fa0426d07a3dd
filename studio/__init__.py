"""Makes assets offline, by work that is too slow for playing.

It is not public: use the commands.
"""
