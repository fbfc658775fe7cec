// Follows the floors' motion that a launch of chain.cu has traced, as (step, row, job).
// gpukern/nonlinear/secondary.py gives the rule and the rows.

enum { SPRING, FRICTION, DIRECT, VELOCITY, PARTS, START_X, START_V, RULE_ROWS };
enum { X, V, LAST, BEFORE_LAST, LAST_INPUT };
enum { TRACE_GROUND, TRACE_DRIFT, TRACE_FLOORS, MODE_TRACE_ROWS };

#define TINY real(1e-30)
#define MOST_RISE real(1.03)

// How many of a launch's steps count for a building.
INLINE int steps_to_read(long long last_step, long long steps_before, int steps) {
    const long long left = last_step - steps_before;
    return left < 0 ? 0 : left < steps ? int(left) : steps;
}

// Counts steps down to the next sample.
struct Samples {
    int stride, left;
    INLINE Samples(int stride, long long steps_before)
        : stride(stride), left(stride ? stride - int(steps_before % stride) : 0) {}
    INLINE bool step_reaches_one() {
        if (--left) return false;
        left = stride;
        return true;
    }
};

// The largest size of the parabola through three values, within half a step of the middle.
INLINE real crest(real before, real middle, real after) {
    const real size = fabs(middle), slope = real(0.5) * fabs(fabs(after) - fabs(before));
    const real bend = fmax(2 * size - fabs(before) - fabs(after), TINY);
    const real offset = fmin(slope, real(0.5) * bend) / bend;
    return fmin(size + offset * (slope - real(0.5) * bend * offset), MOST_RISE * size);
}

// One thread for each (building, floor) adds up the modes. It writes the floor's acceleration as
// (step, floor, building), and raises `peaks`, which is (building, 2, floor).
KERNEL sum_modes(const real* trace, const real* weights, const real* start,
                 const long long* last_step, const int* strides, real* floor_acc, real* peaks,
                 int buildings, int floors, int modes, long long steps_before, int steps) {
    const int building = this_cell() % buildings, floor = this_cell() / buildings;
    if (floor >= floors) return;
    const long long jobs = (long long)buildings * modes;
    const real* for_acc = weights + floor * (modes + 1);
    const real* for_drift = for_acc + floors * (modes + 1);
    real& acc_peak = peaks[2LL * building * floors + floor];
    real& drift_peak = peaks[(2LL * building + 1) * floors + floor];
    real largest_acc = steps_before ? acc_peak : fabs(start[building * floors + floor]);
    real largest_drift = steps_before ? drift_peak : real(0);
    Samples samples(strides[building], steps_before);

    const int count = steps_to_read(last_step[building], steps_before, steps);
    for (int step = 0; step < count; ++step) {
        const real* row = trace + step * jobs * MODE_TRACE_ROWS + building * modes;
        real acc = for_acc[modes] * row[TRACE_GROUND * jobs], drift = 0;
        for (int mode = 0; mode < modes; ++mode) {
            acc += for_acc[mode] * row[TRACE_FLOORS * jobs + mode];
            drift += for_drift[mode] * row[TRACE_DRIFT * jobs + mode];
        }
        floor_acc[((long long)step * floors + floor) * buildings + building] = acc;
        if (!samples.stride || samples.step_reaches_one()) {
            largest_acc = fmax(largest_acc, fabs(acc));
            largest_drift = fmax(largest_drift, fabs(drift));
        }
    }
    acc_peak = largest_acc;
    drift_peak = largest_drift;
}

// One thread for each (building, floor, oscillator); `states` is (row, thread). The floors are the
// last rows of `floor_acc`, which is (step, `height`, building). With a stride other than 0, peaks
// are read at the samples only.
KERNEL secondaries(const real* floor_acc, const real* rules, const int* rule_of, const real* start,
                   const long long* last_step, const int* strides, real* states, real* peaks,
                   int buildings, int floors, int oscillators, int height, long long steps_before,
                   int steps) {
    const int thread = this_cell(), signal = thread / oscillators, building = signal / floors;
    if (building >= buildings) return;
    const int count = steps_to_read(last_step[building], steps_before, steps);
    if (!count) return;
    const long long threads = (long long)buildings * floors * oscillators;
    const real* rule = rules + (long long)rule_of[building] * RULE_ROWS * oscillators;
    rule += thread % oscillators;
    const real spring = rule[SPRING * oscillators], friction = rule[FRICTION * oscillators];
    const real direct = rule[DIRECT * oscillators], velocity = rule[VELOCITY * oscillators];
    const int parts = int(rule[PARTS * oscillators]);
    const real fraction = real(1) / parts;

    real* state = states + thread;
    real last_input = start[signal];
    real x = rule[START_X * oscillators] * last_input, v = rule[START_V * oscillators] * last_input;
    real last = 0, before_last = 0, peak = 0;
    if (steps_before) {
        x = state[X * threads];
        v = state[V * threads];
        last = state[LAST * threads];
        before_last = state[BEFORE_LAST * threads];
        last_input = state[LAST_INPUT * threads];
        peak = peaks[thread];
    }
    Samples samples(strides[building], steps_before);
    const real* input = floor_acc + (long long)(height - floors + signal % floors) * buildings;
    input += building;
    for (int step = 0; step < count; ++step, input += (long long)height * buildings) {
        const real acc = *input;
#pragma unroll 1
        for (int parts_left = parts - 1; parts_left >= 0; --parts_left) {
            const real now = parts_left ? acc + (last_input - acc) * (parts_left * fraction) : acc;
            const real stretch = now - x, y = x + direct * stretch + velocity * v;
            v = v - friction * v + spring * stretch;
            x += v;
            if (!samples.stride && MOST_RISE * fabs(last) > peak)
                peak = fmax(peak, crest(before_last, last, y));
            before_last = last;
            last = y;
        }
        if (samples.stride && samples.step_reaches_one()) peak = fmax(peak, fabs(last));
        last_input = acc;
    }
    state[X * threads] = x;
    state[V * threads] = v;
    state[LAST * threads] = last;
    state[BEFORE_LAST * threads] = before_last;
    state[LAST_INPUT * threads] = last_input;
    peaks[thread] = peak;
}
