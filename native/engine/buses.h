/* Implements the two nodes that end every graph. They sum, and the engine protects the sums. */
#ifndef TREADLE_BUSES_H
#define TREADLE_BUSES_H

#include "engine/protection.h"
#include "treadle_plugin.h"

/* [audio] Returns the limits that a patch asks for, from the block of its shaker bus. */
shaker_limits shaker_bus_limits(const treadle_block *block, int32_t frame);

#endif
