/* Plays hits from pools that are refilled off the audio thread. */
#ifndef TREADLE_MATERIAL_HITS_H
#define TREADLE_MATERIAL_HITS_H

#include "treadle_plugin.h"

/* python: begin */
/* A ring of twice `size` hits: the fresh ones, and those played last, which stand in for them. */
typedef struct treadle_hit_pool {
    float *hits;
    int32_t size, hit_frames;
    int64_t made, taken; /* atomic */
} treadle_hit_pool;

typedef struct treadle_material_hits_config {
    treadle_hit_pool *pools; /* one for each material or mixture, then for each part of the photo */
    int32_t material_count;  /* the choice after these is the photo */
    int32_t first_key;
    const int8_t *part_map;  /* rows from the top; negative where there is nothing */
    int32_t rows, columns;
    int32_t repeat_notice;
} treadle_material_hits_config;

/* [worker] How many hits it has room for. */
int32_t treadle_hit_pool_room(const treadle_hit_pool *pool);
/* [worker] Only if there is room. */
void treadle_hit_pool_add(treadle_hit_pool *pool, const float *hit);
/* python: end */

#endif
