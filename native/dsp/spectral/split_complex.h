/* Defines complex arrays in split form, which suits vectors. */
#ifndef TREADLE_SPLIT_COMPLEX_H
#define TREADLE_SPLIT_COMPLEX_H

/* Holds complex numbers as one array of real parts and one of imaginary parts. */
typedef struct split_complex {
    float *real, *imaginary;
} split_complex;

#endif
