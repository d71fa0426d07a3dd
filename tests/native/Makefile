# Builds and runs the C under the sanitizers, and for aarch64 and Windows. scripts/check-native
# calls it from the root of the repository. See docs/reliability.md.
PYTHON ?= .venv/bin/python
OUT ?= build/check-native
# Applies to the sanitized and the cross builds. -O2 pays when a run takes longer than the build.
OPTIMISE ?= -O0
TRIALS ?= --once --seeds 3

SOURCES := $(shell find native -name '*.c')
ENGINE := $(filter native/engine/% native/devices/% native/dsp/mixing.c native/dsp/simd%,$(SOURCES))
BRIDGE := native/kernels/hosting/bridge.c
FLAGS := $(shell $(PYTHON) -c 'from native.build_module import FLAGS; print(*FLAGS)')
FLAGS += $(OPTIMISE) -Werror -Inative -Inative/include
SANITIZE := -g1 -fsanitize=address,undefined,bounds-strict,float-cast-overflow \
	-fno-sanitize-recover=all
# The interpreter leaks by design, and its many allocations must stay cheap.
ASAN := detect_leaks=0 malloc_context_size=4 quarantine_size_mb=32

CC_address := gcc -fPIC $(SANITIZE)
CC_thread := gcc -g1 -fsanitize=thread
# This build has a planted fault: release stores are relaxed, so no ring or swap publishes its data.
CC_race := $(CC_thread) -U__ATOMIC_RELEASE -D__ATOMIC_RELEASE=__ATOMIC_RELAXED
CC_aarch64 := aarch64-linux-gnu-gcc
CC_windows := x86_64-w64-mingw32-gcc
BUILDS := address thread race aarch64 windows

objects = $(patsubst %.c,$(OUT)/$1$(OPTIMISE)/%.o,$2)
MODULE := $(OUT)/address$(OPTIMISE)/_native

.PHONY: all $(BUILDS)
all: $(BUILDS)

define compile
$(call objects,$1,%.c): %.c
	@mkdir -p $$(@D)
	$(CC_$1) $(FLAGS) -MMD -MP -c $$< -o $$@
endef
$(foreach build,$(BUILDS),$(eval $(call compile,$(build))))
-include $(shell find $(OUT) -name '*.d' 2>/dev/null)

$(MODULE).so: $(call objects,address,$(SOURCES))
	$(PYTHON) -c 'from native.build_module import describe; describe().emit_c_code("$(MODULE).c")' \
		>/dev/null
	gcc -fPIC $(FLAGS) -O0 -c $(MODULE).c -o $(MODULE).o \
		-I$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')
	$(CC_address) -shared $(MODULE).o $^ -lm -o $@

# libstdc++ has to be there when AddressSanitizer starts, or it cannot pass on C++ exceptions.
address: $(MODULE).so
	ASAN_OPTIONS="$(ASAN) suppressions=tests/native/sanitizer_suppressions.txt" \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	UBSAN_OPTIONS=print_stacktrace=1 \
		$(PYTHON) -m tests.native.sanitized_run $< "$(SANITIZE)" $(TRIALS)

# The engine and the bridge are tested by two programs, so that each must catch the planted race.
define threaded
$(OUT)/$1$(OPTIMISE)/engine.run: $(call objects,$1,$(ENGINE) tests/native/threads.c)
	$(CC_$1) $$^ -lm -o $$@
$(OUT)/$1$(OPTIMISE)/bridge.run: $(call objects,$1,$(BRIDGE) tests/native/bridge_threads.c)
	$(CC_$1) $$^ -lm -o $$@
$1: $(OUT)/$1$(OPTIMISE)/engine.run $(OUT)/$1$(OPTIMISE)/bridge.run
endef
$(foreach build,thread race,$(eval $(call threaded,$(build))))

thread:
	for run in $^; do TSAN_OPTIONS=halt_on_error=1 $$run || exit 1; done
	@echo "The rings and swaps are free of races."

race:
	for run in $^; do \
		TSAN_OPTIONS=halt_on_error=1 $$run 2>&1 | grep -q "ThreadSanitizer: data race" || exit 1; \
	done
	@echo "Caught the planted races."

aarch64: $(call objects,aarch64,$(SOURCES) tests/native/closed_forms.c)
	$(CC_$@) -static $^ -lm -o $(OUT)/$@.run
	qemu-aarch64 $(OUT)/$@.run
	@echo "It builds for aarch64, and runs under qemu."

windows: $(call objects,windows,$(SOURCES))
	$(CC_$@) -shared $^ -o $(OUT)/$@.dll
	@echo "It builds for Windows."
