// Steps shear chains by the classical Runge-Kutta method. gpukern/chain_model.py gives the
// equations and the rows. Arrays are (tile, row, cell in the tile): a warp reads neighbouring
// numbers, and the address of a row is a constant offset, which costs no register.

enum { STEP, KH, DY, CONSTANTS };
enum { STIFFNESS, VISCOSITY, INVERSE_MASS, CARRIED };
enum { Z, SLIP, INPUT, VISCOUS, SHARE, KINK_SHEAR, KINK_ACC, PEAK_DRIFT, PEAK_RATE, STATES };
enum { DRIFT, RATE, PEAK_SHEAR, PEAK_ACC, EACH };

enum { TILE = 32 };

// One thread's numbers, in an array whose tiles have `height` rows.
template <class T> struct Column {
    T* first;
    INLINE Column(T* all, long long tile, int height)
        : first(all + tile * height * TILE + this_cell() % TILE) {}
    INLINE T& operator[](int row) const { return first[row * TILE]; }
};

// What a storey above the lowest needs through a step.
enum { START_DRIFT, START_RATE, STAGE_DRIFT, STAGE_RATE, MEAN_RATE, MEAN_CHANGE, WORK };

// Up to MOST storeys in registers. Loops over them unroll, so every index is a constant.
template <int MOST> struct InRegisters {
    real work[MOST][WORK];
    INLINE InRegisters(Column<real>) {}
    INLINE real& operator()(int storey, int row) { return work[storey][row]; }
    template <class F> INLINE void upper(int storeys, F visit) {
#pragma unroll
        for (int i = 1; i < MOST; ++i)
            if (i < storeys) visit(i);
    }
    INLINE static bool holds(int storey, int storeys) { return storey < MOST && storey < storeys; }
};

// Any number of storeys, in device memory.
struct InMemory {
    Column<real> work;
    INLINE InMemory(Column<real> scratch) : work(scratch) {}
    INLINE real& operator()(int storey, int row) { return work[storey * WORK + row]; }
    template <class F> INLINE void upper(int storeys, F visit) {
#pragma unroll 1
        for (int i = 1; i < storeys; ++i) visit(i);
    }
    INLINE static bool holds(int storey, int storeys) { return storey < storeys; }
};

INLINE void raise_peak(real& peak, real value) {
    if (fabs(value) > peak) peak = fabs(value);
}

template <class Storeys>
INLINE void advance(const real* samples, const long long* starts, const real* all_constants,
                    real* all_states, real* scratch, real* trace, int cells, int storeys,
                    int substeps, int continuous, int tracing) {
    const int cell = this_cell();
    if (cell >= cells) return;
    const long long motion = this_motion();
    const int height = STATES + EACH * storeys;
    const long long tile = motion * ((cells + TILE - 1) / TILE) + cell / TILE;
    const Column<const real> constants(all_constants, cell / TILE, CONSTANTS + EACH * (storeys + 1));
    const Column<real> state(all_states, tile, height);
    Storeys work(Column<real>(scratch, tile, WORK * storeys));
    work.upper(storeys, [&](int i) {
        work(i, START_DRIFT) = work(i, STAGE_DRIFT) = state[STATES + EACH * i + DRIFT];
        work(i, START_RATE) = work(i, STAGE_RATE) = state[STATES + EACH * i + RATE];
        work(i, MEAN_RATE) = work(i, MEAN_CHANGE) = 0;
    });

    const real h = constants[STEP], kh = constants[KH], dy = constants[DY];
    const real k = constants[CONSTANTS + STIFFNESS], c = constants[CONSTANTS + VISCOSITY];
    const real inverse_mass = constants[CONSTANTS + INVERSE_MASS];
    const real total = constants[CONSTANTS + CARRIED];
    real d = state[STATES + DRIFT], w = state[STATES + RATE], z = state[Z];
    real share = state[SHARE], kink_shear = state[KINK_SHEAR], kink_acc = state[KINK_ACC];
    real peak_drift = state[PEAK_DRIFT], peak_rate = state[PEAK_RATE];
    real peak_shear = state[STATES + PEAK_SHEAR], peak_acc = state[STATES + PEAK_ACC];
    real input = state[INPUT], viscous = state[VISCOUS], slipped = state[SLIP];

    const real* ground = samples + starts[motion];
    const int last = starts[motion + 1] - starts[motion] - 1;
    const real fraction = real(1) / substeps;
    for (int n = 0; n < last; ++n) {
        const real first = ground[n], slope = (ground[n + 1] - first) * fraction;
        // Sums over one sample join the totals together, which keeps float32 from losing them.
        real power = 0, viscous_energy = 0, travel = 0;
#pragma unroll 1
        for (int j = 0; j < substeps; ++j) {
            real moved = 0, rate = w, held = z, mean_rate = 0, mean_change = 0, shear0 = 0, acc0 = 0;
#pragma unroll 1
            for (int stage = 0; stage < 4; ++stage) {
                const real weight = stage == 0 || stage == 3 ? real(1.0 / 6) : real(1.0 / 3);
                const real now = first + slope * (j + real(0.5) * ((stage + 1) / 2));
                const real reach = stage < 2 ? real(0.5) * h : h;
                const bool reading = stage == 0 && (continuous || j == 0);
                real momentum = total * rate, loss = c * rate * rate;
                const auto shear_of = [&](int i) {
                    if (!Storeys::holds(i, storeys)) return real(0);
                    const int row = CONSTANTS + EACH * i;
                    const real drag = constants[row + VISCOSITY] * work(i, STAGE_RATE);
                    momentum += constants[row + CARRIED] * work(i, STAGE_RATE);
                    loss += drag * work(i, STAGE_RATE);
                    return constants[row + STIFFNESS] * work(i, STAGE_DRIFT) + drag;
                };

                const real lowest = k * (d + moved) + c * rate + kh * held;
                real above = shear_of(1), acc = (above - lowest) * inverse_mass;
                if (stage == 0) shear0 = lowest, acc0 = acc;
                if (reading) {
                    raise_peak(peak_drift, d);
                    raise_peak(peak_rate, w);
                    raise_peak(peak_shear, lowest);
                    raise_peak(peak_acc, acc);
                    if (continuous) {
                        raise_peak(peak_shear, kink_shear + share * lowest);
                        raise_peak(peak_acc, kink_acc + share * acc);
                    }
                }
                mean_rate += weight * rate;
                mean_change += weight * (acc - now);
                moved = reach * rate;
                rate = w + reach * (acc - now);
                held = fmin(fmax(z + moved, -dy), dy);

                work.upper(storeys, [&](int i) {
                    const real shear = above, below = acc;
                    above = shear_of(i + 1);
                    acc = (above - shear) * constants[CONSTANTS + EACH * i + INVERSE_MASS];
                    if (reading) {
                        raise_peak(state[STATES + EACH * i + PEAK_SHEAR], shear);
                        raise_peak(state[STATES + EACH * i + PEAK_ACC], acc);
                    }
                    const real own_rate = work(i, STAGE_RATE), rate_change = acc - below;
                    const real rates = work(i, MEAN_RATE) + weight * own_rate;
                    const real rate_changes = work(i, MEAN_CHANGE) + weight * rate_change;
                    if (stage < 3) {
                        work(i, MEAN_RATE) = rates, work(i, MEAN_CHANGE) = rate_changes;
                        work(i, STAGE_DRIFT) = work(i, START_DRIFT) + reach * own_rate;
                        work(i, STAGE_RATE) = work(i, START_RATE) + reach * rate_change;
                    } else {
                        work(i, MEAN_RATE) = work(i, MEAN_CHANGE) = 0;
                        work(i, STAGE_DRIFT) = work(i, START_DRIFT) += h * rates;
                        work(i, STAGE_RATE) = work(i, START_RATE) += h * rate_changes;
                    }
                });
                power -= weight * now * momentum;
                viscous_energy += weight * loss;
            }

            moved = h * mean_rate;
            // Where the drift turns within the step, the element goes out to the turn, then back.
            const real after = w + h * mean_change;
            const real turn = w * after < 0 ? real(0.5) * h * w * (w / (w - after)) : real(0);
            real trial = z + turn;
            held = fmin(fmax(trial, -dy), dy);
            travel += fabs(trial - held);
            trial = held + (moved - turn);
            held = fmin(fmax(trial, -dy), dy);
            const real slip = fabs(trial - held), gain = kh * (held - z);
            const real rest = fmin(slip / (fabs(moved) + real(1e-30)), real(1));
            share = 1 - rest;
            kink_shear = rest * (shear0 + gain);
            kink_acc = rest * (acc0 - gain * inverse_mass);
            travel += slip;
            d += moved, w = after, z = held;
        }
        input += h * power, viscous += h * viscous_energy, slipped += travel;

        if (!tracing && n < last - 1) continue;
        state[STATES + DRIFT] = d, state[STATES + RATE] = w, state[Z] = z;
        state[SHARE] = share, state[KINK_SHEAR] = kink_shear, state[KINK_ACC] = kink_acc;
        state[PEAK_DRIFT] = peak_drift, state[PEAK_RATE] = peak_rate;
        state[STATES + PEAK_SHEAR] = peak_shear, state[STATES + PEAK_ACC] = peak_acc;
        state[INPUT] = input, state[VISCOUS] = viscous, state[SLIP] = slipped;
        work.upper(storeys, [&](int i) {
            state[STATES + EACH * i + DRIFT] = work(i, START_DRIFT);
            state[STATES + EACH * i + RATE] = work(i, START_RATE);
        });
        if (tracing && cell == 0) {
#pragma unroll 1
            for (int row = 0; row < height; ++row) trace[(long long)n * height + row] = state[row];
        }
    }
}

#define CHAIN(name, Storeys)                                                                     \
    KERNEL name(const real* samples, const long long* starts, const real* constants,             \
                real* states, real* scratch, real* trace, int cells, int storeys, int substeps,  \
                int continuous, int tracing) {                                                   \
        advance<Storeys>(samples, starts, constants, states, scratch, trace, cells, storeys,     \
                         substeps, continuous, tracing);                                         \
    }

CHAIN(chain_1, InRegisters<1>)
CHAIN(chain_10, InRegisters<10>)
CHAIN(chain_any, InMemory)
