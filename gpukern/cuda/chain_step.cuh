// One Runge-Kutta step of one shear chain. gpukern/nonlinear/chain_model.py gives the equations and
// the rows, and gpukern/reference/chain.py is the same step in NumPy.
//
// Arrays are (tile, row, job in the tile): a warp reads neighbouring numbers, and the address of a
// row is a constant offset, which costs no register.

// The launcher sets these. YIELDING storeys, from the lowest, can yield. KEPT says which of a
// storey's rows stay in registers. BLOCKS must fit on a multiprocessor; 4 allows 128 registers.
#ifndef STOREYS
#define STOREYS 1
#define YIELDING 1
#define TRACING 0
#define KEPT 3
#define BLOCKS 4
#endif

enum { STEP, FREE_STEP, MASS_DAMPING, CONSTANTS };
enum { STIFFNESS, VISCOSITY, MASS, INVERSE_MASS, KH, DY, CONSTANTS_EACH };
enum { INPUT, VISCOUS, PEAK_RATE, STATES };
enum { DRIFT, RATE, Z, SLIP, PEAK_DRIFT, PEAK_SHEAR, PEAK_ACC, STATES_EACH };
// A storey's work in a step: how far it has moved and its rate in the stage, and the weighted
// slopes so far. After the last stage, MOVED and CHANGE are what the whole step adds.
enum { MOVED = STATES_EACH, STAGE_RATE, MEAN_RATE, CHANGE, ALL_EACH };
enum { WORK_EACH = ALL_EACH - STATES_EACH, STATE_ROWS = STATES + STATES_EACH * STOREYS };
enum { NO_TRACE, FLOOR_TRACE, STATE_TRACE };
enum { KEEP_NOTHING, KEEP_WORK, KEEP_MOTION, KEEP_ALL };
enum { TILE = 32 };

#define TINY real(1e-30)

// Where storeys are in registers, loops over them unroll, so that every index is a constant.
#if KEPT
#define UNROLL_STOREYS _Pragma("unroll")
#else
#define UNROLL_STOREYS _Pragma("unroll 1")
#endif

// One thread's numbers, in an array whose tiles have `height` rows.
template <class T> struct Column {
    T* first;
    INLINE Column(T* all, int height)
        : first(all + (long long)(this_cell() / TILE) * height * TILE + this_cell() % TILE) {}
    INLINE T& operator[](int row) const { return first[row * TILE]; }
};

INLINE void raise_peak(real& peak, real value) {
    if (fabs(value) > peak) peak = fabs(value);
}

struct Chain {
    Column<const real> constants;
    Column<real> state, work;
    real kept[KEPT ? STOREYS : 1][ALL_EACH];
    real h, peak_rate;
    // Sums over one sample join the totals together, which keeps float32 from losing them.
    real power, loss;

    INLINE static bool is_kept(int row) {
        return KEPT >= (row >= MOVED ? KEEP_WORK : row <= Z ? KEEP_MOTION : KEEP_ALL);
    }
    INLINE real& stored(int i, int row) const { return state[STATES + STATES_EACH * i + row]; }
    INLINE real& at(int i, int row) {
        if (is_kept(row)) return kept[i][row];
        return row < MOVED ? stored(i, row) : work[WORK_EACH * i + row - MOVED];
    }
    INLINE real constant(int i, int row) const {
        return constants[CONSTANTS + CONSTANTS_EACH * i + row];
    }

    template <bool TO_MEMORY> INLINE void copy_kept_rows() {
        UNROLL_STOREYS
        for (int i = 0; i < STOREYS; ++i) {
#pragma unroll
            for (int row = 0; row < STATES_EACH; ++row) {
                const bool used = i < YIELDING || row < Z || row > PEAK_DRIFT;
                if (!is_kept(row) || !used) continue;
                if (TO_MEMORY) stored(i, row) = at(i, row);
                else at(i, row) = stored(i, row);
            }
        }
    }
    INLINE void load(real step) {
        h = step;
        power = loss = 0;
        peak_rate = state[PEAK_RATE];
        copy_kept_rows<false>();
    }
    INLINE void add_sums() {
        state[INPUT] += h * power;
        state[VISCOUS] += h * loss;
        power = loss = 0;
    }
    INLINE void save() {
        add_sums();
        state[PEAK_RATE] = peak_rate;
        copy_kept_rows<true>();
    }

    INLINE real limited(int i, real z) const {
        const real dy = constant(i, DY);
        return fabs(z) > dy ? copysign(dy, z) : z;
    }
    INLINE real linear_shear(int i, real moved, real rate) {
        return constant(i, STIFFNESS) * (at(i, DRIFT) + moved) + constant(i, VISCOSITY) * rate;
    }
    INLINE real shear_of(int i, real moved, real rate) {
        const real shear = linear_shear(i, moved, rate);
        return i < YIELDING ? shear + constant(i, KH) * limited(i, at(i, Z) + moved) : shear;
    }
    INLINE real stage_shear(int i) {
        return i < STOREYS ? shear_of(i, at(i, MOVED), at(i, STAGE_RATE)) : real(0);
    }

    INLINE void start_step() {
        UNROLL_STOREYS
        for (int i = 0; i < STOREYS; ++i) {
            at(i, MOVED) = at(i, MEAN_RATE) = at(i, CHANGE) = 0;
            at(i, STAGE_RATE) = at(i, RATE);
        }
    }

    // One stage, from the lowest storey up. `floors` is where to trace, `stride` apart, or null.
    INLINE void take_stage(int stage, real ground, bool reading, real* floors, int stride) {
        const real weight = stage == 0 || stage == 3 ? real(1.0 / 6) : real(1.0 / 3);
        const real traced = stage == 0 ? real(-1.0 / 3) : stage == 3 ? real(2.0 / 3) : weight;
        const real reach = stage < 2 ? real(0.5) * h : h;
        real velocity = 0, acc = ground, above = stage_shear(0);
        if (reading) raise_peak(peak_rate, at(0, RATE));
        UNROLL_STOREYS
        for (int i = 0; i < STOREYS; ++i) {
            const real shear = above, acc_below = acc, rate = at(i, STAGE_RATE);
            above = stage_shear(i + 1);
            velocity += rate;
            const real drag = constants[MASS_DAMPING] * velocity, weighted = weight * rate;
            acc = (above - shear) * constant(i, INVERSE_MASS) - drag;
            const real momentum = weight * constant(i, MASS) * velocity;
            power -= ground * momentum;
            loss += constant(i, VISCOSITY) * rate * weighted + drag * momentum;
            if (reading) {
                raise_peak(at(i, PEAK_SHEAR), shear);
                raise_peak(at(i, PEAK_ACC), acc);
                if (i < YIELDING) raise_peak(at(i, PEAK_DRIFT), at(i, DRIFT));
            }
            if (TRACING == FLOOR_TRACE && floors) {
                *floors = (stage ? *floors : real(0)) + traced * acc;
                floors += stride;
            }
            at(i, MEAN_RATE) += weighted;
            at(i, CHANGE) += weight * (acc - acc_below);
            at(i, MOVED) = reach * rate;
            at(i, STAGE_RATE) = at(i, RATE) + reach * (acc - acc_below);
        }
    }

    // Forces have a corner at the instant of yield: in the storey, and on both its floors.
    INLINE void read_yield(int i, real z, real slip) {
        const real share = 1 - fmin(slip / (fabs(at(i, MOVED)) + TINY), real(1));
        const auto moved = [&](int j) { return share * at(j, MOVED); };
        const auto rate = [&](int j) { return at(j, RATE) + share * at(j, CHANGE); };
        const auto read_floor = [&](int j, real net_force, real velocity) {
            const real drag = constants[MASS_DAMPING] * velocity;
            raise_peak(at(j, PEAK_ACC), net_force * constant(j, INVERSE_MASS) - drag);
        };
        const real shear = linear_shear(i, moved(i), rate(i)) + constant(i, KH) * z;
        raise_peak(at(i, PEAK_SHEAR), shear);
        real velocity = 0;
        UNROLL_STOREYS
        for (int j = 0; j < YIELDING; ++j)
            if (j < i) velocity += rate(j);
        if (i > 0) read_floor(i - 1, shear - shear_of(i - 1, moved(i - 1), rate(i - 1)), velocity);
        const real above = i + 1 < STOREYS ? shear_of(i + 1, moved(i + 1), rate(i + 1)) : real(0);
        read_floor(i, above - shear, velocity + rate(i));
    }

    // The element's z after the step.
    INLINE real move_element(int i, bool continuous) {
        // Where the drift turns within the step, the element goes out to the turn, then back.
        const real rate = at(i, RATE), change = at(i, CHANGE);
        real to_turn = 0;
        if (rate * (rate + change) < 0)
            to_turn = real(0.5) * h * rate * (fabs(rate) / (fabs(change) + TINY));
        const real out = at(i, Z) + to_turn, at_turn = limited(i, out);
        const real back = at_turn + (at(i, MOVED) - to_turn), z = limited(i, back);
        const real slip = fabs(back - z);
        at(i, SLIP) += fabs(out - at_turn) + slip;
        if (continuous && slip > 0 && z != at(i, Z)) read_yield(i, z, slip);
        return z;
    }

    INLINE void finish_step(bool continuous) {
        UNROLL_STOREYS
        for (int i = 0; i < STOREYS; ++i) {
            at(i, MOVED) = h * at(i, MEAN_RATE);
            at(i, CHANGE) *= h;
        }
        // The next storey may still need the old z, so the new one waits in a free row.
        UNROLL_STOREYS
        for (int i = 0; i < YIELDING; ++i) at(i, MEAN_RATE) = move_element(i, continuous);
        UNROLL_STOREYS
        for (int i = 0; i < STOREYS; ++i) {
            at(i, DRIFT) += at(i, MOVED);
            at(i, RATE) += at(i, CHANGE);
            if (i < YIELDING) at(i, Z) = at(i, MEAN_RATE);
        }
    }
};
