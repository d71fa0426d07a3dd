/* Defines compiler hints for the few paths that every node takes in every block, where a jump or a
 * stack frame is a notable fraction of the cost. */
#ifndef TREADLE_HINTS_H
#define TREADLE_HINTS_H

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
/* Keeps a function for rarer work from being inlined, so that it leaves the registers to its
 * caller. */
#define OUT_OF_LINE static __attribute__((noinline))

#endif
