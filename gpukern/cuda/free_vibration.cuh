// The peak of free vibration, from the step `begin` on. gpukern/reference/free_vibration.py defines it.

constexpr double EULER = 2.718281828459045;
// Stands for an endless time.
constexpr double NEVER = 1e300;
// Replaces a decay rate of 0 in a division.
constexpr double LEAST_DECAY = 1e-100;

// One mode: no turning point is larger than the first.
INLINE void offer_first_turn(Peak& peak, Wide q, Wide pole, double begin) {
    const Wide slope = q * pole;
    const double turn = PI / 2 - atan2(slope.im, slope.re);
    const double time = (turn - PI * floor(turn / PI)) / pole.im;
    peak.offer((q * exponential(pole * time)).re, begin + time);
}

// The time after which two undamped modes repeat.
INLINE double common_period(double omega1, double omega2) {
    const double fast = fmax(omega1, omega2);
#pragma unroll 1
    for (int cycles = 1; cycles <= LARGEST_DENOMINATOR; ++cycles) {
        const double turns = fmin(omega1, omega2) / fast * cycles;
        if (fabs(turns - rint(turns)) < FREE_TOLERANCE * turns) return 2 * PI * cycles / fast;
    }
    return NEVER;
}

// A bound on the sum of two modes whose ratio changes by at most `change`.
INLINE double envelope(Wide q1, Wide q2, double change) {
    const double size1 = q1.size(), size2 = q2.size();
    return fmin(size1 + size2, (q1 + q2).size() + fmin(size1, size2) * change);
}

INLINE void offer_free_pair(Peak& peak, Wide q1, Wide q2, Wide pole1, Wide pole2, double begin) {
    const double common = pole1.re == 0 && pole2.re == 0 ? common_period(pole1.im, pole2.im) : NEVER;
    // The sum of the undamped amplitudes is reached in the end, unless the motion repeats itself.
    if (common == NEVER) peak.offer((pole1.re == 0 ? q1.size() : 0) + (pole2.re == 0 ? q2.size() : 0), NEVER);
    const double slowest_period = 2 * PI / fmin(pole1.size(), pole2.size());
    const double substep = SUBSTEP_ANGLE / fmax(pole1.size(), pole2.size());
    const double gap = (pole1 - pole2).size();
    // The largest value of t exp(-decay t), for the slower decay.
    const double time_limit = 1 / fmax(-EULER * fmax(pole1.re, pole2.re), LEAST_DECAY);

    Wide now1 = q1, now2 = q2;
    double start = 0;
    while (envelope(now1, now2, gap * time_limit) > fabs(peak.value) * (1 + FREE_TOLERANCE)) {
        const double length = common < NEVER ? common : fmax(start, slowest_period);
        index_t count = FREE_PIECES;
        while (length / count > substep) count *= FREE_PIECES;
        // Go through the pieces in runs, and skip each run that cannot hold the peak. Cut the others
        // into shorter runs, down to one piece.
        index_t piece = 0, run = count / FREE_PIECES;
        while (piece < count) {
            const double width = length * (double(run) / count);
            const double end = start + length * (double(piece + run) / count);
            const Wide next1 = q1 * exponential(pole1 * end), next2 = q2 * exponential(pole2 * end);
            const double y0 = now1.re + now2.re, y1 = next1.re + next2.re;
            const double change = gap * fmin(width, time_limit);
            peak.offer(y1, begin + end);
            const double curvature = envelope(now1 * pole1 * pole1, now2 * pole2 * pole2, change);
            if (fmax(fabs(y0), fabs(y1)) + MARGIN * width * width / 8 * curvature > fabs(peak.value)) {
                if (run == 1) {
                    const double m0 = response(pole1, now1, pole2, now2) * width;
                    const double m1 = response(pole1, next1, pole2, next2) * width;
                    peak.offer_cubic(y0, y1, m0, m1, begin + end - width, width);
                } else if (envelope(now1, now2, change) > fabs(peak.value) * (1 + FREE_TOLERANCE)) {
                    run /= FREE_PIECES;
                    continue;
                }
            }
            piece += run;
            now1 = next1;
            now2 = next2;
            while ((piece & (run * FREE_PIECES - 1)) == 0 && run * FREE_PIECES < count) run *= FREE_PIECES;
        }
        if (common < NEVER) break;
        start += length;
    }
}

