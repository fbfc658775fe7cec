// The launcher for host_device.h, and the functions that the compiler's instrumentation calls.
#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <vector>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

struct Index { unsigned x, y, z; };
thread_local Index blockIdx, blockDim, threadIdx, gridDim;

enum Fault { NONE, OVERRUN, RACE };
const long long NOBODY = -1, SEVERAL = -2;
struct Use { long long reader = NOBODY, writer = NOBODY; };
struct Range { uintptr_t begin, end; };
struct BlockCount { long long this_lane = 0, most_in_warp = 0; };

struct Launch {
    long long thread;
    Fault fault;
    std::vector<Range> arrays;
    Range stack;
    std::unordered_map<uintptr_t, Use> uses;  // by 4-byte word
    std::vector<BlockCount> counts;           // by place in the machine code
    std::vector<long> touched;
};
static thread_local Launch* launch;
extern "C" char __ehdr_start, _end;

static bool inside(Range range, uintptr_t at, size_t size) {
    return at >= range.begin && at + size <= range.end;
}

static void access(void* address, size_t size, bool writing) {
    const uintptr_t at = uintptr_t(address);
    if (!launch || inside(launch->stack, at, size)) return;
    const auto holds = [&](Range range) { return inside(range, at, size); };
    if (std::none_of(launch->arrays.begin(), launch->arrays.end(), holds)) {
        bool constant = holds({uintptr_t(&__ehdr_start), uintptr_t(&_end)});
        for (Index* index : {&blockIdx, &blockDim, &threadIdx, &gridDim})
            constant |= holds({uintptr_t(index), uintptr_t(index + 1)});
        if (writing || !constant) launch->fault = OVERRUN;
        return;
    }
    const long long me = launch->thread;
    for (uintptr_t word = at / 4; word <= (at + size - 1) / 4; ++word) {
        Use& use = launch->uses[word];
        if (use.writer != NOBODY && use.writer != me) launch->fault = RACE;
        if (writing && use.reader != NOBODY && use.reader != me) launch->fault = RACE;
        if (writing) use.writer = me;
        else use.reader = use.reader == NOBODY || use.reader == me ? me : SEVERAL;
    }
}

#define ACCESS(n)                                                                \
    void __tsan_read##n(void* a) { access(a, n, false); }                        \
    void __tsan_write##n(void* a) { access(a, n, true); }                        \
    void __tsan_unaligned_read##n(void* a) { access(a, n, false); }              \
    void __tsan_unaligned_write##n(void* a) { access(a, n, true); }

extern "C" {
ACCESS(1) ACCESS(2) ACCESS(4) ACCESS(8) ACCESS(16)
void __tsan_read_range(void* a, size_t size) { access(a, size, false); }
void __tsan_write_range(void* a, size_t size) { access(a, size, true); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}

void __sanitizer_cov_trace_pc() {
    if (!launch) return;
    const long place = static_cast<char*>(__builtin_return_address(0)) - &__ehdr_start;
    BlockCount& count = launch->counts[place];
    if (!count.this_lane++ && !count.most_in_warp) launch->touched.push_back(place);
}

long code_size() { return &_end - &__ehdr_start; }

// `shape` is the grid's x and y, and the threads of a block. `arrays` has the first and the last
// address of each array. `counts`, if given, takes two numbers for each place in the machine code:
// how often threads ran the basic block there, and how often warps had to.
int run_grid(void (*kernel)(void**), const unsigned* shape, void** arguments, const Range* arrays,
             int array_count, long long* counts) {
    Launch state{0, NONE, {arrays, arrays + array_count}};
    state.stack = {uintptr_t(&state) - (1 << 20), uintptr_t(&state)};
    if (counts) state.counts.resize(code_size());
#ifdef __SSE__
    // CuPy compiles with -ftz=true, which flushes subnormal numbers.
    const unsigned modes = _mm_getcsr();
    _mm_setcsr(modes | 0x8040);
#endif
    launch = &state;
    gridDim = {shape[0], shape[1], 1};
    blockDim = {shape[2], 1, 1};
    // Backwards, so that a kernel which relies on the order of its threads goes wrong.
    for (blockIdx.y = gridDim.y; blockIdx.y--;)
        for (blockIdx.x = gridDim.x; blockIdx.x--;)
            for (threadIdx.x = blockDim.x; threadIdx.x--; ++state.thread) {
                kernel(arguments);
                for (long place : state.touched) {
                    BlockCount& count = state.counts[place];
                    counts[2 * place] += count.this_lane;
                    count.most_in_warp = std::max(count.most_in_warp, count.this_lane);
                    count.this_lane = 0;
                    if (threadIdx.x % 32) continue;
                    counts[2 * place + 1] += count.most_in_warp;
                    count.most_in_warp = 0;
                }
                if (threadIdx.x % 32 == 0) state.touched.clear();
            }
    launch = nullptr;
#ifdef __SSE__
    _mm_setcsr(modes);
#endif
    return state.fault;
}
}
