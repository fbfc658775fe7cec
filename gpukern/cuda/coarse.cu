// The coarse pass: the largest sample of every response in every span, in float32.
#include "modes.cuh"

// A thread takes a tile of responses that share their modes, in one lane and one span.
// A tile crosses FIRST tracks with SECOND tracks; or, if SECOND is 0, it has COLUMNS responses of
// one track. Its row of `tiles` lists the tracks, then the responses, with -1 for an empty place.
template <int FIRST, int SECOND, int COLUMNS>
INLINE void coarse(const float* __restrict__ samples, const int* __restrict__ steps,
                   const double* __restrict__ rules, const double* __restrict__ weights,
                   const float* __restrict__ states, const int* __restrict__ tiles, int tile_count,
                   int cells, int modes, int lanes, int spans, float* __restrict__ span_peaks) {
    constexpr int TRACKS = FIRST + SECOND, RESPONSES = FIRST * COLUMNS;
    const index_t motion = this_motion();
    const int lane = this_cell() % lanes, span = this_cell() / lanes / tile_count;
    if (span >= spans_in(steps[motion])) return;
    const int* tile = tiles + this_cell() / lanes % tile_count * (TRACKS + RESPONSES);

    NarrowPair rule[TRACKS], weight[RESPONSES];
    Narrow r[TRACKS];
#pragma unroll
    for (int t = 0; t < TRACKS; ++t) {
        const int mode = tile[t] * lanes + lane;
        rule[t] = as_pair(complex_entries(rules, motion, RULES, modes, mode)[NARROW_Z_K]);
        r[t] = entries(reinterpret_cast<const Narrow*>(states), motion, spans, modes, mode)[span];
    }
    const auto magnitude = [&](int i) {
        const Narrow w = weight[i].first, one = r[i / COLUMNS], two = r[SECOND ? FIRST + i % COLUMNS : 0];
        return fabs(SECOND ? response(w, one, weight[i].second, two) : fma(-w.im, one.im, w.re * one.re));
    };
    float peak[RESPONSES];
#pragma unroll
    for (int i = 0; i < RESPONSES; ++i) {
        const int row = tile[TRACKS + i], cell = (row < 0 ? 0 : row) * lanes + lane;
        weight[i] = as_pair(complex_entries(weights, motion, WEIGHTS, cells, cell)[NARROW_WEIGHTS]);
        peak[i] = magnitude(i);
    }

    const float* a = span_samples(samples, motion, spans, span);
    const int left = steps[motion] - span * SPAN, length = left < SPAN ? left : SPAN;
    float a0 = a[0];
#pragma unroll 1
    for (int n = 0; n < length; ++n) {
        const float a1 = a[n + 1];
#pragma unroll
        for (int t = 0; t < TRACKS; ++t) r[t] = step(rule[t].first, rule[t].second, r[t], a0, a1);
#pragma unroll
        for (int i = 0; i < RESPONSES; ++i) peak[i] = fmax(peak[i], magnitude(i));
        a0 = a1;
    }

    // Being volatile, the tile's entries are read again here, and take no registers in the loop.
    const volatile int* rows = tile + TRACKS;
#pragma unroll
    for (int i = 0; i < RESPONSES; ++i) {
        const int row = rows[i];
        if (row >= 0) entries(span_peaks, motion, spans, cells, row * lanes + lane)[span] = peak[i];
    }
}

#define COARSE(FIRST, SECOND, COLUMNS)                                                           \
    LINEAR_KERNEL coarse_##FIRST##_##SECOND##_##COLUMNS(                                         \
        const float* samples, const int* steps, const double* rules, const double* weights,      \
        const float* states, const int* tiles, int tile_count, int cells, int modes, int lanes,  \
        int spans, float* span_peaks) {                                                          \
        coarse<FIRST, SECOND, COLUMNS>(samples, steps, rules, weights, states, tiles, tile_count, \
                                       cells, modes, lanes, spans, span_peaks);                  \
    }

COARSE(1, 0, 1)
COARSE(1, 0, 3)
COARSE(1, 1, 1)
COARSE(1, 4, 4)
COARSE(3, 4, 4)
