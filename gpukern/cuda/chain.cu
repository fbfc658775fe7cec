// Steps shear chains, one job a thread, through the record and then through free vibration until
// the job has settled. A launch takes a bounded number of steps, and the next launch goes on from
// there. gpukern/nonlinear/driver.py does the same on the CPU.

#include "chain_step.cuh"

enum { START, END, INTERVALS, SUBSTEPS, ROUND_STEPS, PLAN_ROWS };
enum { TRACE_GROUND, TRACE_DRIFT, TRACE_FLOORS };

#define SETTLED_GROWTH real(1e-5)

// The ground acceleration of a job, from the interval in which its next step lies.
struct Ground {
    const real* next;
    int samples_left, substeps, substep;
    real first, slope;

    INLINE void read_interval() {
        first = samples_left > 0 ? next[0] : real(0);
        slope = ((samples_left > 1 ? next[1] : real(0)) - first) / substeps;
        if (samples_left > 0) {
            ++next;
            --samples_left;
        }
    }
    INLINE real at_stage(int stage) const {
        return first + slope * (substep + real(0.5) * ((stage + 1) / 2));
    }
};

// Take `steps` steps. `trace` is this job's place in an array (step, row, job), or null.
INLINE void take_steps(Chain& chain, Ground ground, int steps, bool continuous, real* trace,
                       int jobs) {
    ground.read_interval();
#pragma unroll 1
    for (; steps > 0; --steps) {
        real* floors = TRACING == FLOOR_TRACE && trace ? trace + TRACE_FLOORS * jobs : nullptr;
        const bool reading = continuous || ground.substep == 0;
        chain.start_step();
#if KEPT == 3
#pragma unroll
#else
#pragma unroll 1
#endif
        for (int stage = 0; stage < 4; ++stage)
            chain.take_stage(stage, ground.at_stage(stage), reading && stage == 0, floors, jobs);
        chain.finish_step(continuous);

        if (TRACING == FLOOR_TRACE && trace) {
            trace[TRACE_GROUND * jobs] = ground.at_stage(3);
            trace[TRACE_DRIFT * jobs] = chain.at(0, DRIFT);
            trace += (long long)(TRACE_FLOORS + STOREYS) * jobs;
        }
        if (TRACING == STATE_TRACE && trace) {
            chain.save();
#pragma unroll 1
            for (int row = 0; row < STATE_ROWS; ++row, trace += jobs) *trace = chain.state[row];
        }
        if (++ground.substep == ground.substeps) {
            ground.substep = 0;
            ground.read_interval();
            chain.add_sums();
        }
    }
}

// Kinetic, strain, viscous and hysteretic energy together, of a state in memory.
INLINE real total_energy(const Chain& chain, Column<real> state) {
    real energy = state[VISCOUS], velocity = 0;
#pragma unroll 1
    for (int i = 0; i < STOREYS; ++i) {
        const int row = STATES + STATES_EACH * i;
        const real drift = state[row + DRIFT], z = state[row + Z], kh = chain.constant(i, KH);
        velocity += state[row + RATE];
        energy += real(0.5) * chain.constant(i, MASS) * velocity * velocity;
        energy += real(0.5) * (chain.constant(i, STIFFNESS) * drift * drift + kh * z * z);
        energy += kh * chain.constant(i, DY) * state[row + SLIP];
    }
    return energy;
}

// Whether a round has raised a peak, or has dissipated a real share of `energy`.
INLINE bool is_unsettled(const Chain& chain, Column<real> before, real energy) {
    const real factor = 1 + SETTLED_GROWTH;
    const auto grown = [&](int row) { return chain.state[row] > before[row] * factor; };
    bool unsettled = grown(PEAK_RATE);
#pragma unroll 1
    for (int i = 0; i < STOREYS; ++i) {
        const int row = STATES + STATES_EACH * i;
        unsettled |= grown(row + PEAK_DRIFT) || grown(row + PEAK_SHEAR) || grown(row + PEAK_ACC);
        // A soft spring that is still strong enough to drag the element back does it slowly, so
        // little slip in a round is then no sign of the end.
        const real k = chain.constant(i, STIFFNESS), kh = chain.constant(i, KH);
        const real hardening = k / (k + kh), dy = chain.constant(i, DY);
        const bool dragged = hardening * fabs(chain.stored(i, DRIFT) - chain.stored(i, Z)) > dy;
        const real slip = chain.stored(i, SLIP) - before[row + SLIP];
        unsettled |= slip * kh * dy > SETTLED_GROWTH * energy * (dragged ? hardening : real(1));
    }
    return unsettled;
}

INLINE void copy_state(Column<real> from, Column<real> to) {
#pragma unroll 1
    for (int row = 0; row < STATE_ROWS; ++row) to[row] = from[row];
}

// `progress` counts a job's steps. `rounds` is -1 until it has settled, and then its rounds of free
// vibration. `shaken` takes the state after the record, and `earlier` that before a round.
extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS)
chain(const real* samples, const long long* plans, const real* constants, real* states,
      real* shaken_states, real* earlier_states, real* work, real* trace, long long* progress,
      int* rounds, int jobs, int most_steps, int continuous, int is_first_launch) {
    const int job = this_cell();
    if (job >= jobs) return;
    const Column<const long long> plan(plans, PLAN_ROWS);
    const Column<real> shaken(shaken_states, STATE_ROWS), earlier(earlier_states, STATE_ROWS);
    Chain chain{{constants, CONSTANTS + CONSTANTS_EACH * STOREYS},
                {states, STATE_ROWS},
                {work, KEPT ? 0 : WORK_EACH * STOREYS}};
    if (is_first_launch) {
#pragma unroll 1
        for (int row = 0; row < STATE_ROWS; ++row) chain.state[row] = 0;
        progress[job] = 0;
        rounds[job] = -1;
    }

    // Each turn steps to the end of the record, of a round, or of the launch.
    while (most_steps > 0 && rounds[job] < 0) {
        const long long done = progress[job], in_record = plan[INTERVALS] * plan[SUBSTEPS];
        const bool shaking = done < in_record;
        const long long substeps = plan[shaking ? SUBSTEPS : ROUND_STEPS];
        const long long substep = (shaking ? done : done - in_record) % substeps;
        const long long left = shaking ? in_record - done : substeps - substep;
        const long long place = plan[START] + done / substeps;
        const int samples_left = shaking && place < plan[END] ? plan[END] - place : 0;
        const int steps = left < most_steps ? left : most_steps;
        const bool ends = steps == left;
        most_steps -= steps;
        progress[job] += steps;

        const real* next = samples + (samples_left ? place : 0);
        const Ground ground{next, samples_left, int(substeps), int(substep)};
        chain.load(chain.constants[shaking ? STEP : FREE_STEP]);
        real* own_trace = shaking ? trace + job : nullptr;
        take_steps(chain, ground, steps, continuous || !shaking, own_trace, jobs);
        chain.save();
        if (!ends) break;

        if (shaking) {
            copy_state(chain.state, shaken);
            if (plan[ROUND_STEPS] == 0) rounds[job] = 0;
        } else if (!is_unsettled(chain, earlier, total_energy(chain, shaken))) {
            rounds[job] = (progress[job] - plan[INTERVALS] * plan[SUBSTEPS]) / plan[ROUND_STEPS];
        }
        copy_state(chain.state, earlier);
    }
}
