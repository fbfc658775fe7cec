// Runs CUDA kernels on the host, one thread after another.
//
// It has no barriers, shuffles, atomics or shared memory, so a kernel that uses one does not compile.
// Without them, two threads of one launch must never touch the same address unless both only read.
// A CHECK build tests exactly that, and that every access is inside an array of the launch.
// A COUNT build counts how often each thread runs each basic block.
#include <cmath>
#include <cstdint>
#include <type_traits>
#include <utility>
using std::atan2; using std::ceil; using std::copysign; using std::cos; using std::exp;
using std::fabs; using std::floor; using std::fma; using std::fmax; using std::fmin; using std::isinf;
using std::rint; using std::log; using std::pow; using std::sin; using std::sqrt;
#define __global__
#define __device__
#define __forceinline__ inline __attribute__((always_inline))
#define __noinline__
#define __launch_bounds__(...)
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }
inline void sincospi(double x, double* s, double* c) { *s = sin(M_PI * x), *c = cos(M_PI * x); }
struct float2 { float x, y; };

struct Index { unsigned x, y, z; };
extern thread_local Index blockIdx, blockDim, threadIdx, gridDim;

// Four characters for each argument: f or i, the bytes, * for a pointer, and a space.
template <class... A> const char* signature_of(void (*)(A...)) {
    static char text[4 * sizeof...(A) + 1];
    char* end = text;
    ((*end++ = std::is_floating_point_v<std::remove_pointer_t<A>> ? 'f' : 'i',
      *end++ = '0' + sizeof(std::remove_pointer_t<A>), *end++ = std::is_pointer_v<A> ? '*' : '.',
      *end++ = ' '), ...);
    return text;
}
template <class... A, size_t... I> void call(void (*f)(A...), void** a, std::index_sequence<I...>) {
    f(*static_cast<A*>(a[I])...);
}
template <class... A> void call(void (*f)(A...), void** a) {
    call(f, a, std::index_sequence_for<A...>{});
}
