/* Counts the calls that allocate, lock or write, which a thread makes while it is inside one of the
 * two functions at the end. It is preloaded in front of glibc. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

static __thread __attribute__((tls_model("initial-exec"))) long watching, calls;

void *__libc_malloc(size_t);
void *__libc_calloc(size_t, size_t);
void *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);
void __libc_free(void *);

#define COUNTED(result) (calls += watching, result)

void *malloc(size_t size) { return COUNTED(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return COUNTED(__libc_calloc(count, size)); }
void *realloc(void *memory, size_t size) { return COUNTED(__libc_realloc(memory, size)); }
void *memalign(size_t align, size_t size) { return COUNTED(__libc_memalign(align, size)); }
void *aligned_alloc(size_t align, size_t size) { return memalign(align, size); }
int posix_memalign(void **memory, size_t align, size_t size) {
    return (*memory = memalign(align, size)) ? 0 : 12;
}
void free(void *memory) { COUNTED(__libc_free(memory)); }

/* Defines a function that counts its call, and passes it on to glibc's function of that name. */
#define FORWARDED(type, name, parameters, arguments)  \
    type name parameters {                            \
        static type(*real) parameters;                \
        if (!real) real = dlsym(RTLD_NEXT, #name);    \
        return COUNTED(real arguments);               \
    }

/* Taking the GIL locks a mutex too. */
FORWARDED(int, pthread_mutex_lock, (pthread_mutex_t * mutex), (mutex))
FORWARDED(ssize_t, write, (int file, const void *bytes, size_t size), (file, bytes, size))
FORWARDED(void *, mmap, (void *at, size_t size, int access, int flags, int file, off_t offset),
          (at, size, access, flags, file, offset))

/* Gives the shaker link a clock that the test sets. One in Python would take the GIL. */
uint64_t planned_ns;
uint64_t planned_clock_ns(void) { return planned_ns; }

typedef int (*callback)(const void *, void *, unsigned long, const void *, unsigned long, void *);

/* Runs one period of a PortAudio callback, and returns the number of forbidden calls in it. */
long count_forbidden_calls(callback process, const void *input, void *output, unsigned long frames,
                           void *device) {
    calls = 0;
    watching = 1;
    process(input, output, frames, NULL, 0, device);
    watching = 0;
    return calls;
}

typedef void (*offline_run)(const void *, const float *, float *, int64_t, int32_t);

/* Runs the engine offline for `frames`, and returns the number of forbidden calls in that. */
long count_forbidden_calls_offline(offline_run run, const void *device, const float *input,
                                   float *output, int frames, int block_frames) {
    calls = 0;
    watching = 1;
    run(device, input, output, frames, block_frames);
    watching = 0;
    return calls;
}
