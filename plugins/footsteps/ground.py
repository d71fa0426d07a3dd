from treadle.plugins.footsteps.presets import Ground


def surfaces() -> list[str]:
    return list(Ground.built_in)
