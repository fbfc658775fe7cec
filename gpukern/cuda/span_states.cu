// The first pass: the coefficients, and each mode at the start of every span, in float64.
#include "modes.cuh"

// A thread for each sample. `starts` has the place of each motion in `given`, and then its end.
LINEAR_KERNEL scale_samples(const double* given, const index_t* starts, const double* scale,
                            int spans, double* samples, float* narrow) {
    const index_t n = this_cell(), motion = this_motion();
    if (n >= index_t(spans) * SPAN + 2) return;
    const index_t at = starts[motion] + n;
    const double a = at < starts[motion + 1] ? given[at] / scale[motion] : 0;
    span_samples(samples, motion, spans, 0)[n] = a;
    span_samples(narrow, motion, spans, 0)[n] = float(a);
}

// A thread for each span. IMPULSE bounds the integral of |a|, and VARIATION is 2 max|a| plus that of |a'|.
LINEAR_KERNEL summarise(const double* samples, int spans, float* summary) {
    if (this_cell() >= spans) return;
    const double* a = span_samples(samples, this_motion(), spans, this_cell());
    double largest = fabs(a[0]), steepest = 0, impulse = 0, variation = 0;
    for (int n = 0; n < SPAN; ++n) {
        const double rise = fabs(a[n + 1] - a[n]);
        largest = fmax(largest, fabs(a[n + 1]));
        steepest = fmax(steepest, rise);
        impulse += fabs(a[n]) + fabs(a[n + 1]);
        variation += rise;
    }
    float* own = summary + (this_motion() * spans + this_cell()) * SUMMARY;
    own[LARGEST_ACC] = float(largest);
    own[LARGEST_RISE] = float(steepest);
    own[IMPULSE] = float(impulse / 2);
    own[VARIATION] = float(2 * largest + variation);
}

// phi1 and phi2; see gpukern/linear/modes.py.
INLINE void phi_functions(Wide x, Wide& phi1, Wide& phi2) {
    if (x.square() >= SERIES_RADIUS * SERIES_RADIUS) {
        phi1 = (exponential(x) + -1.0) * x.inverse();
        phi2 = (phi1 + -1.0) * x.inverse();
        return;
    }
    phi2 = {1, 0};
#pragma unroll
    for (int k = SERIES_TERMS + 1; k > 2; --k) phi2 = phi2 * x * (1.0 / k) + 1.0;
    phi2 = phi2 * 0.5;
    phi1 = phi2 * x + 1.0;
}

// A thread for each mode: a track in a lane. `substeps` is (motion, lane).
LINEAR_KERNEL make_rules(const double* poles, const double* omega, const double* dt, int modes,
                         int lanes, double* rules, int* substeps) {
    if (this_cell() >= modes) return;
    const index_t motion = this_motion();
    const Wide x = reinterpret_cast<const Wide*>(poles)[this_cell()] * dt[motion];
    const double count = fmax(ceil(omega[this_cell() % lanes] * (dt[motion] / SUBSTEP_ANGLE)), double(MIN_SUBSTEPS));
    if (this_cell() < lanes) substeps[motion * lanes + this_cell()] = int(count);
    Wide phi1, phi2, sub1, sub2;
    phi_functions(x, phi1, phi2);
    phi_functions(x * (1 / count), sub1, sub2);
    const auto rule = complex_entries(rules, motion, RULES, modes, this_cell());
    rule[X] = x;
    rule[Z] = x * phi1 + 1.0;
    rule[K] = (phi1 - phi2) * phi2.inverse();
    rule[PHI2] = phi2;
    as_pair(rule[NARROW_Z_K]) = {rule[Z].narrow(), rule[K].narrow()};
    rule[SUB_Z] = x * (1 / count) * sub1 + 1.0;
    rule[SUB_K0] = (sub1 - sub2) * (1 / count) * phi2.inverse();
    rule[SUB_K1] = sub2 * (1 / count) * phi2.inverse();
}

// A thread for each response in a lane. A single mode is a pair whose second weight is zero.
LINEAR_KERNEL make_weights(const double* given, const int* links, const double* rules,
                           const double* dt, int cells, int modes, int lanes, int modes_each,
                           double* weights) {
    if (this_cell() >= cells) return;
    const index_t motion = this_motion(), row = this_cell() / lanes, lane = this_cell() % lanes;
    Wide of_r[2] = {{0, 0}, {0, 0}};
    double per_acc = 0, per_rise = 0;
#pragma unroll
    for (int k = 0; k < 2; ++k) {
        if (k == modes_each) break;
        const auto rule = complex_entries(rules, motion, RULES, modes, links[2 * row + k] * lanes + lane);
        const Wide w = reinterpret_cast<const Wide*>(given)[(row * modes_each + k) * lanes + lane] * dt[motion];
        of_r[k] = w * rule[PHI2];
        per_acc += (w * rule[X]).re;
        per_rise += w.re;
    }
    const double factor = of_r[0].size() + of_r[1].size(), share = factor > 0 ? 1 / factor : 0;
    const auto own = complex_entries(weights, motion, WEIGHTS, cells, this_cell());
    own[WEIGHT1] = of_r[0] * share;
    own[WEIGHT2] = of_r[1] * share;
    as_pair(own[NARROW_WEIGHTS]) = {own[WEIGHT1].narrow(), own[WEIGHT2].narrow()};
    own[FACTOR_DIRECT] = {factor, per_rise * share};
    own[GROUND] = {fabs(per_acc) * share / 8, fabs(per_rise) * share / 8};
}

// A thread for each mode and span: the sum of z^(SPAN - 1 - n) a[n], by Goertzel's recurrence.
LINEAR_KERNEL force_spans(const double* samples, const int* steps, const double* rules, int modes,
                          int spans, double* states) {
    const index_t motion = this_motion();
    const int mode = this_cell() % modes, span = this_cell() / modes;
    if (span >= spans_in(steps[motion] + 1)) return;
    const double* a = span_samples(samples, motion, spans, span);
    const Wide z = complex_entries(rules, motion, RULES, modes, mode)[Z];
    const double twice_re = 2 * z.re, square = z.square();
    double last = 0, before = 0;
#pragma unroll 16
    for (int n = 0; n < SPAN; ++n) {
        const double next = fma(twice_re, last, fma(-square, before, a[n]));
        before = last;
        last = next;
    }
    complex_entries(states, motion, spans, modes, mode)[span] = {last - z.re * before, z.im * before};
}

// A cubic is above the exact |r| by less than a thousandth. This factor allows twice that.
constexpr float CUBIC_MARGIN = 1.002f;

// A bound on |r| within a span.
INLINE float reach_of(Narrow r, float gain, float angle, const float* sizes) {
    return CUBIC_MARGIN * (r.size() + gain * fmin(sizes[IMPULSE], sizes[VARIATION] / angle));
}

// A thread for each mode. It turns the sums into the states, and bounds |r| over the record.
LINEAR_KERNEL join_spans(const double* samples, const float* summary, const int* steps, int modes,
                         int spans, double* rules, double* states, float* largest) {
    if (this_cell() >= modes) return;
    const index_t motion = this_motion();
    const auto rule = complex_entries(rules, motion, RULES, modes, this_cell());
    const auto state = complex_entries(states, motion, spans, modes, this_cell());
    const Wide z = rule[Z], k = rule[K], span_z = exponential(rule[X] * double(SPAN));
    const float gain = float(1 / rule[PHI2].size()), angle = float(rule[X].size());
    const double* a = span_samples(samples, motion, spans, 0);
    const int count = spans_in(steps[motion] + 1);
    Wide p = {-a[0], 0}, r = {0, 0};
    float most = 0;
    for (int span = 0; span < count; ++span) {
        const Wide forced = state[span];
        state[span] = r = p + a[index_t(span) * SPAN];
        most = fmax(most, reach_of(r.narrow(), gain, angle, summary + (motion * spans + span) * SUMMARY));
        p = span_z * p + (z + k) * forced;
    }
    for (int n = (count - 1) * SPAN; n < steps[motion]; ++n) r = step(z, k, r, a[n], a[n + 1]);
    rule[LAST_STATE] = r;
    largest[motion * modes + this_cell()] = most;
}

// A thread for each mode and span: its state in float32, and two bounds on the bulge, which
// is how far r is from its chord in any step. The second bound leaves out the terms in a and a'.
LINEAR_KERNEL bound_spans(const float* samples, const float* summary, const int* steps,
                          const double* rules, const double* states, int modes, int spans,
                          float* narrow_states, float* bulges) {
    const index_t motion = this_motion();
    const int mode = this_cell() % modes, span = this_cell() / modes;
    if (span >= spans_in(steps[motion])) return;
    const auto rule = complex_entries(rules, motion, RULES, modes, mode);
    const Narrow x = rule[X].narrow(), phi2 = rule[PHI2].narrow();
    const Narrow r = complex_entries(states, motion, spans, modes, mode)[span].narrow();
    entries(reinterpret_cast<Narrow*>(narrow_states), motion, spans, modes, mode)[span] = r;
    const float* sizes = summary + (motion * spans + span) * SUMMARY;
    const float angle = x.size(), gain = 1 / phi2.size();
    const float own = angle * angle * reach_of(r, gain, angle, sizes);
    float curvature = own + gain * (angle * sizes[LARGEST_ACC] + sizes[LARGEST_RISE]);
    if (angle > float(STIFF_ANGLE)) {
        // q'' obeys the mode's own recurrence, driven by the second difference of the record.
        const float* a = span_samples(samples, motion, spans, span);
        const Narrow z = rule[Z].narrow();
        float rise = a[1] - a[0], most = 0;
        Narrow bend = x * (x * phi2 * r + a[0]) + rise;
#pragma unroll 8
        for (int n = 0; n < SPAN; ++n) {
            most = fmax(most, bend.square());
            const float next = a[n + 2] - a[n + 1];
            bend = {fma(z.re, bend.re, fma(-z.im, bend.im, next - rise)), z.re * bend.im + z.im * bend.re};
            rise = next;
        }
        curvature = gain * sqrt(most);
    }
    entries(reinterpret_cast<Narrow*>(bulges), motion, spans, modes, mode)[span] = {
        curvature * fmin(0.125f, 2 / (angle * angle)), own / 8};
}

// A thread for each lane of the first track: the sum of a[n + 1] p[n], and the last p, for p = r - a.
LINEAR_KERNEL energy_sums(const double* samples, const index_t* starts, const double* scale,
                          const double* rules, const int* order, int modes, int lanes, int spans,
                          int all_lanes, double* sums) {
    if (this_cell() >= lanes) return;
    const index_t motion = this_motion();
    const auto rule = complex_entries(rules, motion, RULES, modes, this_cell());
    const Wide z = rule[Z], g = z + rule[K];
    const double* a = span_samples(samples, motion, spans, 0);
    const int count = int(starts[motion + 1] - starts[motion]);
    Wide p = {-a[0], 0}, sum = {0, 0};
    for (int n = 0; n < count; ++n) {
        sum = sum + p * a[n + 1];
        p = z * p + g * a[n];
    }
    const auto own = complex_entries(sums, motion, 2, all_lanes, order[this_cell()]);
    own[0] = sum * (scale[motion] * scale[motion]);
    own[1] = p * scale[motion];
}
