/* Searches a map of units for those nearest to a target. */
#include "kernels/concatenator/unit_map.h"

#include "dsp/units.h"

/* Holds the state of a search for the k nearest units: the target, and the best found so far. */
typedef struct search {
    float x, y, bound; /* nothing as far as `bound`, squared, can still get in */
    int32_t k, found, excluded_count;
    const int32_t *excluded;
    int32_t *units;
    float distances[MAX_NEIGHBOURS];
} search;

/* Returns the index of a strip's first place. */
static int32_t strip_start(const unit_map *map, int32_t strip) {
    return (int32_t)((int64_t)strip * map->count / map->strips);
}

/* Returns the index that lies at this fraction of `count` items. */
static int32_t index_at(float fraction, int32_t count) {
    return (int32_t)clamp(fraction * (float)count, 0, (float)(count - 1));
}

/* Adds a place to the search's results if it is among the nearest so far. Returns false once the
 * strip has nothing nearer in this direction. */
static int consider(search *self, const unit_place *place, float gap) {
    const float across = place->x - self->x, along = place->y - self->y;
    if (gap * gap + along * along >= self->bound) return 0;
    const float distance = across * across + along * along;
    if (distance >= self->bound) return 1;
    for (int32_t i = 0; i < self->excluded_count; i++)
        if (self->excluded[i] == place->unit) return 1;
    int32_t slot = self->found < self->k ? self->found++ : self->k - 1;
    for (; slot > 0 && self->distances[slot - 1] > distance; slot--) {
        self->distances[slot] = self->distances[slot - 1];
        self->units[slot] = self->units[slot - 1];
    }
    self->distances[slot] = distance;
    self->units[slot] = place->unit;
    if (self->found == self->k) self->bound = self->distances[self->k - 1];
    return 1;
}

/* Searches one strip, outwards from the target's y. Returns false if the strip does not exist or is
 * too far away. */
static int search_strip(search *self, const unit_map *map, int32_t strip) {
    if (strip < 0 || strip >= map->strips) return 0;
    const int32_t start = strip_start(map, strip), end = strip_start(map, strip + 1);
    const float left = (float)start / (float)map->count, right = (float)end / (float)map->count;
    const float gap = larger(larger(left - self->x, self->x - right), 0);
    if (gap * gap >= self->bound) return 0;
    int32_t up = start + index_at(self->y, end - start), down = up - 1;
    while (up < end || down >= start) {
        if (up < end && !consider(self, &map->places[up++], gap)) up = end;
        if (down >= start && !consider(self, &map->places[down--], gap)) down = start - 1;
    }
    return 1;
}

int32_t unit_map_nearest(const unit_map *map, float x, float y, int32_t k, const int32_t *excluded,
                         int32_t excluded_count, int32_t *units) {
    search self = {x, y, FLT_MAX, k, 0, excluded_count, excluded, units, {0}};
    const int32_t home = index_at(x, map->strips);
    search_strip(&self, map, home);
    for (int32_t step = 1, in_reach = 1; in_reach; step++) {
        in_reach = search_strip(&self, map, home - step);
        in_reach |= search_strip(&self, map, home + step);
    }
    return self.found;
}

/* Returns the fraction of a sorted array that is below the value. */
static float fraction_below(const float *rising, int32_t count, float value) {
    int32_t low = 0, high = count;
    while (low < high) {
        const int32_t middle = low + (high - low) / 2;
        if (rising[middle] < value) low = middle + 1;
        else high = middle;
    }
    return (float)low / (float)count;
}

unit_place unit_map_locate(const unit_map *map, const float *descriptors) {
    const float x = fraction_below(map->x_values, map->count, descriptors[map->x_descriptor]);
    const int32_t strip = index_at(x, map->strips), start = strip_start(map, strip);
    const int32_t count = strip_start(map, strip + 1) - start;
    const float y = fraction_below(map->y_values + start, count, descriptors[map->y_descriptor]);
    return (unit_place){x, y, -1};
}
