from treadle.plugins.material_hits.node import MaterialHits

__all__ = ["MaterialHits"]
