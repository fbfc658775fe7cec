// What the linear kernels share. docs/kernels.md describes the passes and derives the bounds.
//
// The kernels follow r = q/b1, whose step is r <- z r + k a0 + a1. A record is divided by its peak,
// and the weights of a response by the sum of their magnitudes. Time is counted in steps. Every
// table has the lane last, so the loads of a warp are neighbours.

// Four blocks on a multiprocessor leave each thread 128 registers.
#define LINEAR_KERNEL extern "C" __global__ void __launch_bounds__(THREADS, 4)

typedef long long index_t;

template <class T> struct alignas(2 * sizeof(T)) Complex {
    T re, im;
    INLINE Complex operator+(Complex b) const { return {re + b.re, im + b.im}; }
    INLINE Complex operator-(Complex b) const { return {re - b.re, im - b.im}; }
    INLINE Complex operator+(T b) const { return {re + b, im}; }
    INLINE Complex operator*(T b) const { return {re * b, im * b}; }
    INLINE Complex operator*(Complex b) const { return {re * b.re - im * b.im, re * b.im + im * b.re}; }
    INLINE T square() const { return re * re + im * im; }
    INLINE T size() const { return sqrt(square()); }
    INLINE Complex inverse() const { return Complex{re, -im} * (1 / square()); }
    INLINE Complex<float> narrow() const { return {float(re), float(im)}; }
};
// A complex number in float64, and in float32. Throughout, "narrow" means float32.
typedef Complex<double> Wide;
typedef Complex<float> Narrow;

// Two Narrow numbers in the place of one Wide, so that the coarse pass converts nothing.
struct alignas(16) NarrowPair {
    Narrow first, second;
};
INLINE NarrowPair& as_pair(Wide& place) { return reinterpret_cast<NarrowPair&>(place); }
INLINE NarrowPair as_pair(const Wide& place) { return reinterpret_cast<const NarrowPair&>(place); }

constexpr double PI = 3.141592653589793;

// Unlike sin and cos, sincospi needs no stack for large angles.
INLINE Wide exponential(Wide x) {
    Wide turned;
    sincospi(x.im * (1 / PI), &turned.im, &turned.re);
    return turned * exp(x.re);
}

template <class T> INLINE Complex<T> step(Complex<T> z, Complex<T> k, Complex<T> r, T a0, T a1) {
    return {fma(z.re, r.re, fma(-z.im, r.im, fma(k.re, a0, a1))),
            fma(z.re, r.im, fma(z.im, r.re, k.im * a0))};
}

template <class T> INLINE T response(Complex<T> w1, Complex<T> r1, Complex<T> w2, Complex<T> r2) {
    return fma(-w2.im, r2.im, fma(w2.re, r2.re, fma(-w1.im, r1.im, w1.re * r1.re)));
}

// The entries of a span's summary, of a track's rules, and of a response's weights.
enum { LARGEST_ACC, LARGEST_RISE, IMPULSE, VARIATION, SUMMARY };
enum { X, Z, K, PHI2, SUB_Z, SUB_K0, SUB_K1, LAST_STATE, NARROW_Z_K, RULES };
// FACTOR_DIRECT holds the sum that the weights were divided by, and the factor of a in the slope.
// GROUND holds the factors of a, and of its change in a step, in the bound on the curvature.
enum { WEIGHT1, WEIGHT2, FACTOR_DIRECT, GROUND, NARROW_WEIGHTS, WEIGHTS };

// A table of the shape (motion, entry, item), at one motion and item.
template <class T> struct Entries {
    T* first;
    index_t stride;
    INLINE T& operator[](index_t entry) const { return first[entry * stride]; }
};

template <class T> INLINE Entries<T> entries(T* table, index_t motion, index_t count, index_t items, index_t item) {
    return {table + motion * count * items + item, items};
}

INLINE Entries<const Wide> complex_entries(const double* table, index_t motion, index_t count, index_t items, index_t item) {
    return entries(reinterpret_cast<const Wide*>(table), motion, count, items, item);
}

INLINE Entries<Wide> complex_entries(double* table, index_t motion, index_t count, index_t items, index_t item) {
    return entries(reinterpret_cast<Wide*>(table), motion, count, items, item);
}

// Each motion has room for all spans, and for two more samples.
template <class T> INLINE T* span_samples(T* samples, index_t motion, int spans, int span) {
    return samples + motion * (index_t(spans) * SPAN + 2) + index_t(span) * SPAN;
}

INLINE int spans_in(int steps) { return (steps + SPAN - 1) / SPAN; }

// The value of largest magnitude so far, and its time in steps. `offer` keeps a larger value.
struct Peak {
    double value, place;
    INLINE void offer(double y, double at) {
        if (fabs(y) > fabs(value)) {
            value = y;
            place = at;
        }
    }
    // Offer the cubic with these ends and slopes, which lasts from `start` for `width`.
    INLINE void offer_cubic(double y0, double y1, double m0, double m1, double start, double width) {
        offer(y1, start + width);
        // A cubic stays within its Bezier points.
        if (fmax(fabs(3 * y0 + m0), fabs(3 * y1 - m1)) <= 3 * fabs(value)) return;
        const double b = 3 * (y1 - y0) - 2 * m0 - m1, c = m0 + m1 - 2 * (y1 - y0);
        if (b * b < 3 * c * m0) return;
        const double t = -(b + copysign(sqrt(b * b - 3 * c * m0), b));
#pragma unroll
        for (int root = 0; root < 2; ++root) {
            const double s = root ? m0 / t : t / (3 * c);
            if (s > 0 && s < 1) offer(y0 + s * (m0 + s * (b + s * c)), start + s * width);
        }
    }
};

