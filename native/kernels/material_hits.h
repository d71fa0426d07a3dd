/* Declares the pools of hits that the MaterialHits kernel plays and a worker thread refills. */
#ifndef TREADLE_MATERIAL_HITS_H
#define TREADLE_MATERIAL_HITS_H

#include "treadle_plugin.h"

/* python: begin */
/* Holds one material's hits in a ring of twice `size`: the fresh ones, and those played last, which
 * are repeated when no fresh one is ready. */
typedef struct treadle_hit_pool {
    float *hits;
    int32_t size, hit_frames;
    int64_t made, taken; /* atomic counts of the hits added and played */
} treadle_hit_pool;

/* Gives the kernel its pools, and the map from points of a photo to its parts. */
typedef struct treadle_material_hits_config {
    treadle_hit_pool *pools; /* one for each material or mixture, then for each part of the photo */
    int32_t material_count;  /* the choice after these is the photo */
    int32_t first_key;
    const int8_t *part_map;  /* rows from the top; negative where there is nothing */
    int32_t rows, columns;
    int32_t repeat_notice;
} treadle_material_hits_config;

/* [worker] Returns how many more hits the pool has room for. */
int32_t treadle_hit_pool_room(const treadle_hit_pool *pool);
/* [worker] Copies a hit into the pool. Call it only if there is room. */
void treadle_hit_pool_add(treadle_hit_pool *pool, const float *hit);
/* python: end */

#endif
