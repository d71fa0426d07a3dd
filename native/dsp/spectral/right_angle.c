/* Fills the table of roots for the transform in right_angle.h as the module loads. */
#include "dsp/spectral/right_angle.h"

#include "dsp/units.h"

_Alignas(TREADLE_STATE_ALIGNMENT) right_angle_row
    right_angle_roots[RIGHT_ANGLE_MAX_POINTS / 2 / RIGHT_ANGLE_ROW_NODES];

/* Fills in the roots of a node, whose modulus is x^size - e^(i angle), and of all the nodes under
 * it. */
static void fill_from(int32_t node, double angle) {
    if (node >= RIGHT_ANGLE_MAX_POINTS / 2) return;
    right_angle_row *row = &right_angle_roots[node / RIGHT_ANGLE_ROW_NODES];
    for (int power = 1; power <= 3; power++) {
        const double phase = power * angle / 4;
        row->powers[power - 1].real[node % RIGHT_ANGLE_ROW_NODES] = (float)cos(phase);
        row->powers[power - 1].imaginary[node % RIGHT_ANGLE_ROW_NODES] = (float)sin(phase);
    }
    fill_from(2 * node, angle / 2);
    fill_from(2 * node + 1, angle / 2 + PI);
}

__attribute__((constructor)) static void fill_roots(void) { fill_from(1, PI / 2); }
