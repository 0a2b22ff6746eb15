/* The twin of `Chain` in corrections/correction.py, for a run of pixels. Each step is numpy's float
 * arithmetic in the same order, so both agree to a count or two. Every number comes from Python. */

#include "common.h"

#define EACH for (int i = 0; i < RUN; i++)

enum { RUN = 256 }; /* no more than `division.SPARE` */
typedef float Planes[3][RUN];
typedef int Stored[3][RUN];

/* pipeline/compiled.py fills these. A step whose pointer is null is left out. */
typedef struct { float start, slope; } Ramp;
typedef struct { float per_white[3], tint_scale, leeway, tiny; } White;
typedef struct { Ramp highlights, shadows; White white; } Finish;

/* A small map whose rows have been stretched to the picture's width, and to one run beyond. */
typedef struct {
    const float *rows, *shares;
    const int *above, *below;
    size_t stride, plane;
} Map;

typedef struct {
    const Map *light;
    const float *before, *luminance, *logarithms;
    float tiny, lowest, strength;
    int dropped_bits;
} Division;

/* `Retouching` in corrections/retouching.py, with the numbers of whites.py and brightness.py. */
typedef struct {
    const float *srgb;
    const Map *whites, *surroundings;
    float slope, bend, width, widening, drained, falloff;
    Ramp view;
    float dark, tiny, more, black;
} Retouching;

/* `Cube` in color/cube.py. A node has a fourth value, so that it fills a vector. */
typedef float Node __attribute__((vector_size(16), aligned(4)));
typedef struct { const Node *nodes; int cells; float per_top; } Cube;

typedef struct {
    const float *decoding[3];
    const int *encoding[3];
    const float *tone[4]; /* to sensed light for each channel, and back */
    const float *gains;
    const Finish *finish;
    const Ramp *clipping;
    const float *srgb;
    const Division *division;
    const Map *border;
    const White *border_white;
    const Ramp *sensor_clipping; /* for each channel */
    const Cube *cube;
    const Retouching *retouching;
    int encoding_top, tone_top;
} Job;

STEP float along(Ramp ramp, float x) { return (x - ramp.start) * ramp.slope; }
STEP int place(float x, int top) { return (int)(sqrtf(unit(x)) * (float)top + 0.5f); }
STEP int bits_of(float x) { return ((union { float x; int bits; }){x}).bits; }

/* A table holds floats or integers of 32 bits. Plain loads are quicker than any vector's gather. */
#ifndef __clang__
__attribute__((optimize("no-tree-vectorize")))
#endif
__attribute__((noinline)) static void look_up(const void *table, const int *places, void *found) {
#pragma GCC unroll 8
    EACH ((Word *)found)[i] = ((const Word *)table)[(unsigned)places[i]];
}

STEP float weighed(const float *weights, Planes planes, int i) {
    return weights[0] * planes[0][i] + weights[1] * planes[1][i] + weights[2] * planes[2][i];
}

STEP void mix(const float *restrict matrix, Planes from, float (*restrict to)[RUN]) {
    for (int c = 0; c < 3; c++) EACH to[c][i] = weighed(matrix + 3 * c, from, i);
}

STEP void bend(const float *restrict changes, int top, float *plane) {
    int places[RUN];
    float found[RUN];
    EACH places[i] = place(plane[i], top);
    look_up(changes, places, found);
    EACH plane[i] += found[i];
}

STEP void read_map(const Map *map, int c, size_t y, size_t x, float *restrict values) {
    const float *plane = map->rows + c * map->plane + x, share = map->shares[y];
    const float *above = plane + map->above[y] * map->stride;
    const float *below = plane + map->below[y] * map->stride;
    EACH values[i] = above[i] + (below[i] - above[i]) * share;
}

STEP void divide(Division by, size_t y, size_t x, Planes sensed, float (*restrict now)[RUN]) {
    Planes was;
    mix(by.before, sensed, was);
    for (int c = 0; c < 3; c++) {
        read_map(by.light, c, y, x, now[c]);
        EACH now[c][i] = was[c][i] / now[c][i];
    }
    if (by.luminance) EACH {
        float gain = most(weighed(by.luminance, was, i), by.tiny) /
                     most(weighed(by.luminance, now, i), by.tiny);
        now[0][i] *= gain, now[1][i] *= gain, now[2][i] *= gain;
    }
    for (int c = 0; c < 3 && by.logarithms; c++) {
        int places[RUN];
        EACH places[i] = bits_of(least(most(now[c][i], by.lowest), 1)) - bits_of(by.lowest);
        EACH places[i] >>= by.dropped_bits;
        look_up(by.logarithms, places, was[c]);
        EACH now[c][i] = now[c][i] * (1 - by.strength) + was[c][i] * by.strength;
    }
}

STEP void stop_at_white(White white, const float *weights, Planes was, float (*restrict now)[RUN]) {
    const float *per = white.per_white;
    EACH {
        float r = was[0][i], g = was[1][i], b = was[2][i];
        float dr = now[0][i] - r, dg = now[1][i] - g, db = now[2][i] - b;
        float warmth = r * per[0] - b * per[2], more_warmth = dr * per[0] - db * per[2];
        float tint = (r * per[0] + b * per[2] - 2 * (g * per[1])) * white.tint_scale;
        float more_tint = (dr * per[0] + db * per[2] - 2 * (dg * per[1])) * white.tint_scale;
        float helpful = white.leeway * -(warmth * more_warmth + tint * more_tint) /
                        (more_warmth * more_warmth + more_tint * more_tint + white.tiny);
        float back = weights[i] * (1 - unit(helpful));
        now[0][i] -= dr * back, now[1][i] -= dg * back, now[2][i] -= db * back;
    }
}

STEP float weakest(Planes p, int i) { return least(least(p[0][i], p[1][i]), p[2][i]); }
STEP float strongest(Planes p, int i) { return most(most(p[0][i], p[1][i]), p[2][i]); }

STEP void finish(Finish by, Planes was, float (*restrict now)[RUN]) {
    float weights[RUN];
    EACH weights[i] = unit(most(along(by.highlights, most(weakest(was, i), weakest(now, i))),
                                along(by.shadows, strongest(was, i))));
    stop_at_white(by.white, weights, was, now);
}

STEP float lifted(float now, float was, float level, float clipped) {
    return now + most(least(level, was) - now, 0) * clipped;
}

STEP void hold_clipped(Ramp ramp, Planes was, float (*restrict now)[RUN]) {
    int is_any = 0;
    EACH is_any |= strongest(was, i) > ramp.start;
    if (!is_any) return;
    EACH {
        float r = now[0][i], g = now[1][i], b = now[2][i], top = most(most(r, g), b);
        float cr = unit(along(ramp, was[0][i])), cb = unit(along(ramp, was[2][i]));
        float level = least(r + cr * (top - r), b + cb * (top - b));
        now[1][i] = g = lifted(g, was[1][i], level, unit(along(ramp, was[1][i])));
        now[0][i] = lifted(r, was[0][i], g, cr);
        now[2][i] = lifted(b, was[2][i], g, cb);
    }
}

STEP void remove_light(const Job *job, size_t y, size_t x, Planes was, float (*restrict now)[RUN]) {
    Planes divided;
    if (job->division) divide(*job->division, y, x, was, divided);
    mix(job->gains, job->division ? divided : was, now);
    if (job->finish) finish(*job->finish, was, now);
    if (job->clipping) hold_clipped(*job->clipping, was, now);
}

STEP void whiten(const Ramp *ramps, float (*restrict p)[RUN]) {
    Ramp red = ramps[0], green = ramps[1], blue = ramps[2];
    EACH {
        float r = p[0][i], g = p[1][i], b = p[2][i];
        float most_green = g + unit(along(green, g)) * (1 - g);
        float level = least(most_green, least(r + unit(along(red, r)) * (1 - r),
                                              b + unit(along(blue, b)) * (1 - b)));
        p[0][i] = most(r, level), p[2][i] = most(b, level);
        p[1][i] = most(most(g, level), least(most_green, 0.5f * (r + b)));
    }
}

STEP void through_cube(Cube cube, float (*restrict planes)[RUN]) {
    int cells = cube.cells, blue = 1, green = cells + 1, red = green * green;
    int corner[RUN] = {0}, second[RUN], third[RUN];
    Planes shares;
    Node found[RUN];
    for (int c = 0; c < 3; c++) EACH {
        float squared = unit(planes[c][i] * cube.per_top) * (float)(cells * cells);
        int cell = (int)least(sqrtf(squared), cells - 1);
        shares[c][i] = (squared - (float)(cell * cell)) / (float)(2 * cell + 1);
        corner[i] = corner[i] * green + cell;
    }
    EACH { /* The way from corner to corner goes along the axes, in the order of their shares. */
        float r = shares[0][i], g = shares[1][i], b = shares[2][i];
        float high = strongest(shares, i), low = weakest(shares, i);
        int first = g == high ? green : blue, last = g == low ? green : red;
        second[i] = corner[i] + first + ((red - first) & -(r == high));
        third[i] = corner[i] + red + green + blue - last - ((blue - last) & -(b == low));
        shares[0][i] = high, shares[2][i] = low;
        shares[1][i] = most(least(r, g), least(most(r, g), b));
    }
    EACH {
        Node a = cube.nodes[corner[i]], b = cube.nodes[second[i]], c = cube.nodes[third[i]];
        Node d = cube.nodes[corner[i] + red + green + blue];
        found[i] = a + (b - a) * shares[0][i] + (c - b) * shares[1][i] + (d - c) * shares[2][i];
    }
    const float *flat = (const float *)found;
    EACH planes[0][i] = flat[4 * i], planes[1][i] = flat[4 * i + 1], planes[2][i] = flat[4 * i + 2];
}

STEP float luminance(Planes p, int i) { return 0.2126f * p[0][i] + 0.7152f * p[1][i] + 0.0722f * p[2][i]; }

/* These two have several short loops, in which the processor overlaps the divisions. */
STEP void even_whites(Retouching by, size_t y, size_t x, float (*restrict p)[RUN]) {
    float map[4][RUN], gray[RUN], warmth[RUN], off[RUN];
    for (int c = 0; c < 4; c++) read_map(by.whites, c, y, x, map[c]);
    EACH {
        float in_room = unit(along(by.view, strongest(p, i)));
        float warmer = map[0][i] * in_room * 1.5f, greener = map[1][i] * in_room;
        gray[i] = luminance(p, i), map[3][i] *= in_room;
        p[0][i] *= 1 + greener - warmer, p[1][i] *= 1 - 2 * greener, p[2][i] *= 1 + greener + warmer;
    }
    EACH {
        float gain = gray[i] / most(luminance(p, i), by.tiny);
        p[0][i] *= gain, p[1][i] *= gain, p[2][i] *= gain;
    }
    EACH {
        float r = p[0][i], g = p[1][i], b = p[2][i], per_sum = 1 / (fabsf(r + g + b) + by.dark);
        warmth[i] = (r - b) * per_sum, off[i] = (g - 0.5f * (r + b)) * per_sum;
    }
    EACH off[i] = (off[i] - warmth[i] * (by.slope - by.bend * warmth[i])) /
                  (by.width + by.widening * fabsf(warmth[i]));
    EACH {
        float strength = fabsf(warmth[i]), amber = map[2][i], blue = map[3][i];
        float limit = warmth[i] > 0 ? amber : blue;
        float gone = most(least(strength, limit - by.falloff * (strength - limit)), 0);
        off[i] = by.drained * most(1 - off[i] * off[i], 0) * gone / (strength + 1e-4f);
    }
    for (int c = 0; c < 3; c++) EACH p[c][i] += off[i] * (gray[i] - p[c][i]);
}

STEP void lift_shadows(Retouching by, size_t y, size_t x, float (*restrict p)[RUN]) {
    float map[2][RUN], own[RUN], root[RUN], level[RUN], more = by.more;
    for (int c = 0; c < 2; c++) read_map(by.surroundings, c, y, x, map[c]);
    EACH own[i] = unit(strongest(p, i)), root[i] = sqrtf(own[i]);
    EACH {
        float around = map[0][i] * root[i] + map[1][i];
        float alone = (1 + more) * root[i] / (1 + more * root[i]);
        level[i] = around + (root[i] - around) * (alone * alone);
    }
    EACH {
        float gain = 1 + more * (1 - level[i]) * own[i] / ((1 + more * level[i]) * (own[i] + by.black));
        gain *= gain;
        p[0][i] *= gain, p[1][i] *= gain, p[2][i] *= gain;
    }
}

STEP void retouch(Retouching by, size_t y, size_t x, float (*restrict planes)[RUN]) {
    Planes converted;
    float (*in_srgb)[RUN] = by.srgb ? converted : planes;
    if (by.srgb) mix(by.srgb, planes, converted);
    if (by.whites) even_whites(by, y, x, in_srgb);
    if (by.surroundings) lift_shadows(by, y, x, in_srgb);
    if (by.srgb) mix(by.srgb + 9, converted, planes);
}

STEP Color got(Stored stored, size_t i) { return (Color){stored[0][i], stored[1][i], stored[2][i]}; }
STEP size_t run_within(size_t left) { return left < RUN ? left : RUN; }

/* Corrects and encodes the linear light of the run that starts at column `x` of row `y`. */
static void correct_light(const Job *job, size_t y, size_t x, Planes was,
                          int (*restrict stored)[RUN]) {
    Planes corrected, sensed, balanced;
    float (*now)[RUN] = job->gains ? corrected : was;
    if (job->sensor_clipping) whiten(job->sensor_clipping, was);
    if (job->srgb) {
        mix(job->srgb, was, sensed);
        for (int c = 0; c < 3; c++) bend(job->tone[c], job->tone_top, sensed[c]);
        remove_light(job, y, x, sensed, balanced);
        for (int c = 0; c < 3; c++) bend(job->tone[3], job->tone_top, balanced[c]);
        mix(job->srgb + 9, balanced, corrected);
    } else if (job->gains) {
        remove_light(job, y, x, was, corrected);
    }
    if (job->border) {
        float outside[RUN];
        read_map(job->border, 0, y, x, outside);
        stop_at_white(*job->border_white, outside, was, now);
    }
    if (job->cube) through_cube(*job->cube, now);
    if (job->retouching) retouch(*job->retouching, y, x, now);
    for (int c = 0, top = job->encoding_top; c < 3; c++) {
        int places[RUN];
        EACH places[i] = place(now[c][i], top);
        look_up(job->encoding[c], places, stored[c]);
    }
}
