/* Curve, matrix and curve, in place. Each step is the float arithmetic of its twin in numpy, in
 * the same order, so the two give the same bytes. Short planar runs let the compiler vectorize. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("avx2", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif
#define STEP static inline __attribute__((always_inline))
#define EACH for (int i = 0; i < RUN; i++)

enum { RUN = 256 };
typedef float Planes[3][RUN];

/* `Job` in pipeline/compiled.py mirrors this. */
typedef struct {
    const float *decoding[3];
    const void *encoding[3];
    const float *matrices; /* one, or three with a tone table between each two */
    const float *tone[2];
    int encoding_top, tone_top, holds_clipped;
    float trusted, ramp;
} Job;

STEP float least(float a, float b) { return a < b ? a : b; }
STEP float most(float a, float b) { return a > b ? a : b; }
STEP float unit(float x) { return least(most(x, 0), 1); }
STEP int place(float x, int top) { return (int)(sqrtf(unit(x)) * (float)top + 0.5f); }

STEP void mix(const float *restrict m, Planes from, float (*restrict to)[RUN]) {
    for (int c = 0; c < 3; c++, m += 3)
        EACH to[c][i] = m[0] * from[0][i] + m[1] * from[1][i] + m[2] * from[2][i];
}

STEP void bend(const float *restrict changes, int top, Planes planes) {
    int places[RUN];
    for (int c = 0; c < 3; c++) {
        EACH places[i] = place(planes[c][i], top);
        EACH planes[c][i] += changes[places[i]];
    }
}

STEP float lifted(float now, float was, float level, float clipped) {
    return now + most(least(level, was) - now, 0) * clipped;
}

STEP void hold_clipped(float trusted, float ramp, Planes was, float (*restrict now)[RUN]) {
    int is_any = 0;
    EACH is_any |= most(most(was[0][i], was[1][i]), was[2][i]) > trusted;
    if (!is_any) return;
    EACH {
        float r = now[0][i], g = now[1][i], b = now[2][i], top = most(most(r, g), b);
        float cr = unit((was[0][i] - trusted) * ramp), cb = unit((was[2][i] - trusted) * ramp);
        float level = least(r + cr * (top - r), b + cb * (top - b));
        now[1][i] = g = lifted(g, was[1][i], level, unit((was[1][i] - trusted) * ramp));
        now[0][i] = lifted(r, was[0][i], g, cr);
        now[2][i] = lifted(b, was[2][i], g, cb);
    }
}

STEP void correct(const Job *job, Planes was, int (*restrict places)[RUN]) {
    Planes now, between;
    mix(job->matrices, was, now);
    if (job->tone[0]) {
        bend(job->tone[0], job->tone_top, now);
        mix(job->matrices + 9, now, between);
        bend(job->tone[1], job->tone_top, between);
        mix(job->matrices + 18, between, now);
    }
    if (job->holds_clipped) hold_clipped(job->trusted, job->ramp, was, now);
    for (int c = 0, top = job->encoding_top; c < 3; c++) EACH places[c][i] = place(now[c][i], top);
}

/* A decoding table has an entry for every value that the type can hold. */
#define RECOLOR(NAME, TYPE)                                                                       \
    FOR_EACH_PROCESSOR void NAME(const Job *job, TYPE *pixels, size_t count, size_t channels) {   \
        const float *dr = job->decoding[0], *dg = job->decoding[1], *db = job->decoding[2];       \
        const TYPE *er = job->encoding[0], *eg = job->encoding[1], *eb = job->encoding[2];        \
        Planes was = {{0}};                                                                       \
        int places[3][RUN];                                                                       \
        for (size_t start = 0; start < count; start += RUN) {                                     \
            size_t run = count - start < RUN ? count - start : RUN;                               \
            TYPE *p = pixels + start * channels;                                                  \
            for (size_t i = 0; i < run; i++, p += channels)                                       \
                was[0][i] = dr[p[0]], was[1][i] = dg[p[1]], was[2][i] = db[p[2]];                 \
            correct(job, was, places);                                                            \
            p = pixels + start * channels;                                                        \
            for (size_t i = 0; i < run; i++, p += channels)                                       \
                p[0] = er[places[0][i]], p[1] = eg[places[1][i]], p[2] = eb[places[2][i]];        \
        }                                                                                         \
    }

RECOLOR(recolor_8, uint8_t)
RECOLOR(recolor_16, uint16_t)

/* The usual JPEG: eight bits, and one matrix whose products are whole steps. A pixel is then the
 * sum of three words of `columns`, each with a field for every channel, which indexes `by_step`.
 * Only pixels that may be clipped need floats, and are set aside until there is a run of them. */
enum { STEPS = 1 << 15, FIELD = 19, ZERO = 1 << (FIELD - 1), MASK = (1 << FIELD) - 1 };

FOR_EACH_PROCESSOR static void finish_clipped(const Job *job, uint8_t **pixels,
                                              const uint64_t *sums, int count) {
    Planes was = {{0}}, now;
    int places[RUN];
    for (int c = 0; c < 3; c++) {
        for (int i = 0; i < count; i++) was[c][i] = job->decoding[c][pixels[i][c]];
        EACH now[c][i] = (float)((int)(sums[i] >> c * FIELD & MASK) - ZERO) / STEPS;
    }
    hold_clipped(job->trusted, job->ramp, was, now);
    for (int c = 0, top = job->encoding_top; c < 3; c++) {
        const uint8_t *encoding = job->encoding[c];
        EACH places[i] = place(now[c][i], top);
        for (int i = 0; i < count; i++) pixels[i][c] = encoding[places[i]];
    }
}

void recolor_in_steps(const Job *job, uint8_t *p, size_t count, size_t channels,
                      uint8_t (*by_step)[1 << FIELD]) {
    uint64_t columns[3][256], sums[RUN] = {0};
    uint8_t *clipped[RUN];
    int waiting = 0;
    for (int c = 0; c < 3; c++) {
        const uint8_t *encoding = job->encoding[c];
        memset(by_step[c], encoding[0], ZERO);
        memset(by_step[c] + ZERO, encoding[job->encoding_top], ZERO);
        for (int step = 0; step < STEPS; step++)
            by_step[c][ZERO + step] = encoding[place((float)step / STEPS, job->encoding_top)];
        for (int value = 0; value < 256; value++) {
            float linear = job->decoding[c][value];
            uint64_t word = (uint64_t)(job->holds_clipped && linear > job->trusted) << (3 * FIELD + c);
            for (int to = 0; to < 3; to++) {
                int64_t steps = (int64_t)rintf(job->matrices[3 * to + c] * linear * STEPS);
                word += (uint64_t)(steps + (c ? 0 : ZERO)) << to * FIELD;
            }
            columns[c][value] = word;
        }
    }
    for (uint8_t *end = p + count * channels; p < end; p += channels) {
        uint64_t sum = columns[0][p[0]] + columns[1][p[1]] + columns[2][p[2]];
        uint64_t r = sum & MASK, g = sum >> FIELD & MASK, b = sum >> 2 * FIELD & MASK;
        uint64_t marks = sum >> 3 * FIELD; /* red and blue rise only where they are under green */
        if (__builtin_expect(marks && marks & ((r < g) | 2 | (b < g) << 2), 0)) {
            clipped[waiting] = p, sums[waiting++] = sum;
            if (waiting == RUN) finish_clipped(job, clipped, sums, RUN), waiting = 0;
        } else {
            p[0] = by_step[0][r], p[1] = by_step[1][g], p[2] = by_step[2][b];
        }
    }
    finish_clipped(job, clipped, sums, waiting);
}
