// Put in front of every kernel file. NVRTC has no standard headers, so nothing is included.
// The launcher defines REAL (float or double), THREADS and MARGIN, and expands each #include.

typedef REAL real;

// Asking for only one block a multiprocessor keeps the assembler from spilling to fit more.
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS, 1)
#define INLINE __device__ __forceinline__

// A thread owns one cell (x) of one motion (y).
INLINE int this_cell() { return blockIdx.x * blockDim.x + threadIdx.x; }
INLINE long long this_motion() { return blockIdx.y; }

