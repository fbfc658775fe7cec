// The refinement, in float64: from spans that can hold a peak, to steps, to the peak itself.
//
// Each list is made in two launches. The first counts the entries of each thread, into `ends`.
// The host turns the counts into running sums. The second, with `filling`, writes the entries.
// So the next kernel has one entry for each thread, and no thread of a warp is idle.
#include "modes.cuh"
#include "free_vibration.cuh"

// A thread for each response in a lane. A span is listed if it can hold the peak. It gets a level:
// a step can hold the peak only if one of its ends is above that.
LINEAR_KERNEL list_spans(const float* span_peaks, const float* bulges, const float* largest,
                         const float* summary, const int* steps, const double* weights,
                         const int* links, int cells, int modes, int lanes, int spans,
                         int continuous, int filling, index_t* ends, index_t* listed, float* levels) {
    if (this_cell() >= cells) return;
    const index_t motion = this_motion(), cell = motion * cells + this_cell();
    const int row = this_cell() / lanes, lane = this_cell() % lanes, count = spans_in(steps[motion]);
    const int one = links[2 * row] * lanes + lane, two = links[2 * row + 1] * lanes + lane;
    const auto own = complex_entries(weights, motion, WEIGHTS, cells, this_cell());
    const float size1 = own[WEIGHT1].narrow().size(), size2 = own[WEIGHT2].narrow().size();
    const Narrow ground = own[GROUND].narrow();
    // The bound on the rounding error. The 2 is for the two samples of a step, each at most 1.
    const float size = size1 * (largest[motion * modes + one] + 2) + size2 * (largest[motion * modes + two] + 2);
    const float error = size * float((SPAN + 2) * STEP_ROUNDING);

    const auto span_peak = entries(span_peaks, motion, spans, cells, this_cell());
    float highest = 0;
    for (int span = 0; span < count; ++span) highest = fmax(highest, span_peak[span]);
    const float lower_bound = fmax(highest - error, 0.0f);

    const Narrow* pairs = reinterpret_cast<const Narrow*>(bulges);
    index_t next = filling && cell ? ends[cell - 1] : 0;
    for (int span = 0; span < count; ++span) {
        const float* sizes = summary + (motion * spans + span) * SUMMARY;
        const Narrow bulge = entries(pairs, motion, spans, modes, one)[span] * size1
                             + entries(pairs, motion, spans, modes, two)[span] * size2;
        const float smooth = bulge.im + ground.re * sizes[LARGEST_ACC] + ground.im * sizes[LARGEST_RISE];
        const float level = lower_bound - (continuous ? float(MARGIN) * fmin(bulge.re + error, smooth) : 0.0f);
        if (span_peak[span] + error <= level) continue;
        if (filling) {
            listed[next] = cell * spans + span;
            levels[next] = level;
        }
        ++next;
    }
    if (!filling) ends[cell] = next;
}

// The two modes of a response, given its number among the cells of all motions.
struct Pair {
    index_t motion;
    int lane;
    Entries<const Wide> weights, one, two;
    int first_mode, second_mode;
    INLINE Pair(index_t cell, const double* all_weights, const double* rules, const int* links,
                int cells, int modes, int lanes) {
        const int own = int(cell % cells), row = own / lanes;
        motion = cell / cells;
        lane = own % lanes;
        first_mode = links[2 * row] * lanes + lane;
        second_mode = links[2 * row + 1] * lanes + lane;
        weights = complex_entries(all_weights, motion, WEIGHTS, cells, own);
        one = complex_entries(rules, motion, RULES, modes, first_mode);
        two = complex_entries(rules, motion, RULES, modes, second_mode);
    }
};

// A thread for each listed span. A listed step gets the two modes at its start.
LINEAR_KERNEL list_steps(const index_t* listed, const float* levels, const double* samples,
                         const int* steps, const double* rules, const double* weights,
                         const double* states, const int* links, int count, int cells, int modes,
                         int lanes, int spans, int filling, index_t* ends, index_t* listed_steps,
                         double* step_states) {
    const int entry = this_cell();
    if (entry >= count) return;
    const int span = int(listed[entry] % spans);
    const Pair pair(listed[entry] / spans, weights, rules, links, cells, modes, lanes);
    const Wide w1 = pair.weights[WEIGHT1], z1 = pair.one[Z], k1 = pair.one[K];
    const Wide w2 = pair.weights[WEIGHT2], z2 = pair.two[Z], k2 = pair.two[K];
    Wide r1 = complex_entries(states, pair.motion, spans, modes, pair.first_mode)[span];
    Wide r2 = complex_entries(states, pair.motion, spans, modes, pair.second_mode)[span];
    const double* a = span_samples(samples, pair.motion, spans, span);
    const int left = steps[pair.motion] - span * SPAN, length = left < SPAN ? left : SPAN;
    const double level = levels[entry];
    index_t next = filling && entry ? ends[entry - 1] : 0;
    // Both launches run this one loop, so they round alike and agree on every step.
    bool was_high = fabs(response(w1, r1, w2, r2)) > level;
#pragma unroll 1
    for (int n = 0; n < length; ++n) {
        const Wide next1 = step(z1, k1, r1, a[n], a[n + 1]), next2 = step(z2, k2, r2, a[n], a[n + 1]);
        const bool is_high = fabs(response(w1, next1, w2, next2)) > level;
        if (was_high || is_high) {
            if (filling) {
                listed_steps[next] = listed[entry] * SPAN + n;
                reinterpret_cast<Wide*>(step_states)[2 * next] = r1;
                reinterpret_cast<Wide*>(step_states)[2 * next + 1] = r2;
            }
            ++next;
        }
        r1 = next1;
        r2 = next2;
        was_high = is_high;
    }
    if (!filling) ends[entry] = next;
}

// A thread for each listed step. The value and the time of its peak replace its first state.
LINEAR_KERNEL search_steps(const index_t* listed_steps, const double* samples, const double* rules,
                           const double* weights, const int* links, const int* substeps, int count,
                           int cells, int modes, int lanes, int spans, int continuous,
                           double* step_states) {
    if (this_cell() >= count) return;
    const index_t length = index_t(spans) * SPAN, n = listed_steps[this_cell()] % length;
    const Pair pair(listed_steps[this_cell()] / length, weights, rules, links, cells, modes, lanes);
    Wide* own = reinterpret_cast<Wide*>(step_states) + 2 * index_t(this_cell());
    Wide r1 = own[0], r2 = own[1];
    const Wide w1 = pair.weights[WEIGHT1], w2 = pair.weights[WEIGHT2];
    const double* a = span_samples(samples, pair.motion, spans, 0) + n;
    double y0 = response(w1, r1, w2, r2);
    Peak peak = {y0, double(n)};
    const Wide end1 = step(pair.one[Z], pair.one[K], r1, a[0], a[1]);
    const Wide end2 = step(pair.two[Z], pair.two[K], r2, a[0], a[1]);
    peak.offer(response(w1, end1, w2, end2), n + 1.0);

    const int parts = continuous ? substeps[pair.motion * lanes + pair.lane] : 0;
    const double part = 1.0 / (continuous ? parts : 1), rise = (a[1] - a[0]) * part;
    const Wide rate1 = w1 * pair.one[X] * part, rate2 = w2 * pair.two[X] * part;
    const double direct = pair.weights[FACTOR_DIRECT].im * part;
    double a0 = a[0], m0 = response(rate1, r1, rate2, r2) + direct * a0;
#pragma unroll 1
    for (int i = 0; i < parts; ++i) {
        const double a1 = a0 + rise;
        r1 = pair.one[SUB_K0] * a0 + pair.one[SUB_K1] * a1 + pair.one[SUB_Z] * r1;
        r2 = pair.two[SUB_K0] * a0 + pair.two[SUB_K1] * a1 + pair.two[SUB_Z] * r2;
        const double y1 = response(w1, r1, w2, r2), m1 = response(rate1, r1, rate2, r2) + direct * a1;
        peak.offer_cubic(y0, y1, m0, m1, n + i * part, part);
        a0 = a1;
        y0 = y1;
        m0 = m1;
    }
    own[0] = {peak.value, peak.place};
}

// A thread for each response in a lane: the largest of its steps, and then its free vibration.
// `order` gives each lane's place among `all_lanes` in the results.
KERNEL finish_peaks(const index_t* span_ends, const index_t* step_ends,
                    const double* step_states, const int* steps, const double* dt,
                    const double* scale, const double* rules, const double* weights,
                    const int* links, const int* order, int cells, int modes, int lanes,
                    int all_lanes, int continuous, int timed, double* values, double* times) {
    if (this_cell() >= cells) return;
    const index_t motion = this_motion(), cell = motion * cells + this_cell();
    const index_t first_span = cell ? span_ends[cell - 1] : 0, last_span = span_ends[cell];
    Peak peak = {0, 0};
    if (last_span > first_span)
        for (index_t i = first_span ? step_ends[first_span - 1] : 0; i < step_ends[last_span - 1]; ++i)
            peak.offer(step_states[4 * i], step_states[4 * i + 1]);

    const Pair pair(cell, weights, rules, links, cells, modes, lanes);
    const Wide q1 = pair.weights[WEIGHT1] * pair.one[LAST_STATE];
    const Wide q2 = pair.weights[WEIGHT2] * pair.two[LAST_STATE];
    if (continuous && q1.size() + q2.size() > fabs(peak.value)) {
        if (pair.first_mode == pair.second_mode) offer_first_turn(peak, q1, pair.one[X], steps[motion]);
        else offer_free_pair(peak, q1, q2, pair.one[X], pair.two[X], steps[motion]);
    }
    const index_t at = (cell / lanes) * all_lanes + order[pair.lane];
    values[at] = peak.value * pair.weights[FACTOR_DIRECT].re * scale[motion];
    if (timed) times[at] = peak.place * dt[motion];
}
