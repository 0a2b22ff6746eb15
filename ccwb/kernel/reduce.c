/* The twin of `_reduce` in images/reducing.py, for frames without alpha. */

#include "common.h"

typedef float Pixel __attribute__((vector_size(16), aligned(4)));

/* Each new row or column is a weighed sum of `taps` old ones, which are counted in blocks. */
typedef struct {
    const int32_t *indexes;
    const float *weights;
    size_t count, taps;
} Side;

/* images/reducing.py fills this. `scratch` has room for `down.taps + 2` rows of blocks. */
typedef struct {
    const float *decoding[3];
    const int32_t *encoding[3];
    Side down, across;
    Pixel *scratch;
    void *small;
    size_t block, encoding_top;
} Reduction;

STEP void add_blocks(Layout layout, const void *pixels, size_t start, size_t width, size_t block,
                     const Reduction *by, Pixel *restrict sums) {
    const float *reds = by->decoding[0], *greens = by->decoding[1], *blues = by->decoding[2];
    for (size_t column = 0; column < width / block; column++) {
        Pixel sum = {-0.0f, -0.0f, -0.0f, -0.0f}; /* the one start whose addition can be left out */
        for (size_t y = 0; y < block; y++)
            for (size_t x = 0; x < block; x++) {
                Color c = load(layout, pixels, start + y * width + column * block + x);
                sum += (Pixel){reds[c.r], greens[c.g], blues[c.b], 0};
            }
        sums[column] = sum;
    }
}

/* Two rows at a time, which halves the traffic to `sums`. */
STEP void add_rows(const float *first, const float *second, float one, float other, size_t count,
                   int adds, float *restrict sums) {
    for (size_t at = 0; at < count; at++)
        sums[at] = (adds ? sums[at] : 0) + one * first[at] + other * second[at];
}

STEP void add_columns(const Pixel *wide, Side across, size_t taps, Pixel *restrict narrow) {
    for (size_t column = 0; column < across.count; column++) {
        Pixel sum = {0};
        for (size_t tap = 0; tap < taps; tap++)
            sum += across.weights[column * taps + tap] * wide[across.indexes[column * taps + tap]];
        narrow[column] = sum;
    }
}

STEP void reduce_rows(Layout layout, const void *pixels, size_t width, const Reduction *by) {
    size_t block = by->block, blocks = width / block, next = 0;
    Side down = by->down, across = by->across;
    Layout of_small = {layout.channels == 4 && layout.bytes == 1 ? 4 : 3, layout.bytes};
    Pixel *wide = by->scratch + down.taps * blocks, *narrow = wide + blocks;
    float *values = (float *)narrow, share = 1.0f / (block * block), top = by->encoding_top;
    for (size_t row = 0; row < down.count; row++) {
        const int32_t *olds = down.indexes + row * down.taps;
        const float *weights = down.weights + row * down.taps;
        for (; next <= (size_t)olds[down.taps - 1]; next++) {
            Pixel *kept = by->scratch + next % down.taps * blocks;
            size_t start = next * block * width;
            if (block == 1) add_blocks(layout, pixels, start, width, 1, by, kept);
            else if (block == 2) add_blocks(layout, pixels, start, width, 2, by, kept);
            else add_blocks(layout, pixels, start, width, block, by, kept);
        }
        for (size_t tap = 0; tap < down.taps; tap += 2) {
            size_t other = tap + (tap + 1 < down.taps);
            add_rows((float *)(by->scratch + olds[tap] % down.taps * blocks),
                     (float *)(by->scratch + olds[other] % down.taps * blocks),
                     weights[tap] * share, other > tap ? weights[other] * share : 0, 4 * blocks,
                     tap > 0, (float *)wide);
        }
        if (across.taps == 6) add_columns(wide, across, 6, narrow); /* unrolled, as the commonest */
        else add_columns(wide, across, across.taps, narrow);
        for (size_t at = 0; at < 4 * across.count; at++)
            values[at] = sqrtf(unit(values[at])) * top + 0.5f;
        const int32_t *reds = by->encoding[0], *greens = by->encoding[1], *blues = by->encoding[2];
        void *small = by->small; /* read once: a store of bytes might change `by` */
        for (size_t column = 0; column < across.count; column++) {
            const float *v = values + 4 * column;
            Color c = {reds[(int)v[0]], greens[(int)v[1]], blues[(int)v[2]]};
            store(of_small, small, row * across.count + column, c);
        }
    }
}

EXPORTED void reduce(const void *pixels, size_t height, size_t width, size_t channels, size_t bytes,
                     const Reduction *by) {
    IN_EACH_LAYOUT(reduce_rows, channels, bytes, pixels, width, by);
}
