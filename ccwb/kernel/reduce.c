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
        float red = 0, green = 0, blue = 0;
        for (size_t y = 0; y < block; y++)
            for (size_t x = 0; x < block; x++) {
                Color c = load(layout, pixels, start + y * width + column * block + x);
                red += reds[c.r], green += greens[c.g], blue += blues[c.b];
            }
        sums[column] = (Pixel){red, green, blue, 0};
    }
}

STEP void reduce_rows(Layout layout, const void *pixels, size_t width, const Reduction *by) {
    size_t block = by->block, blocks = width / block, next = 0;
    Side down = by->down, across = by->across;
    Pixel *wide = by->scratch + down.taps * blocks, *narrow = wide + blocks;
    float *restrict sums = (float *)wide, *restrict values = (float *)narrow;
    float share = 1.0f / (block * block), top = by->encoding_top;
    for (size_t row = 0; row < down.count; row++) {
        memset(wide, 0, blocks * sizeof(Pixel));
        for (size_t tap = row * down.taps; tap < (row + 1) * down.taps; tap++) {
            size_t old = down.indexes[tap], start = old * block * width;
            Pixel *kept = by->scratch + old % down.taps * blocks;
            if (old >= next && block == 2) add_blocks(layout, pixels, start, width, 2, by, kept);
            else if (old >= next) add_blocks(layout, pixels, start, width, block, by, kept);
            if (old >= next) next = old + 1;
            float weight = down.weights[tap] * share;
            for (size_t at = 0; at < 4 * blocks; at++) sums[at] += weight * ((float *)kept)[at];
        }
        for (size_t column = 0; column < across.count; column++) {
            Pixel sum = {0};
            for (size_t tap = column * across.taps; tap < (column + 1) * across.taps; tap++)
                sum += across.weights[tap] * ((Pixel *)sums)[across.indexes[tap]];
            ((Pixel *)values)[column] = sum;
        }
        for (size_t at = 0; at < 4 * across.count; at++)
            values[at] = sqrtf(unit(values[at])) * top + 0.5f;
        for (size_t column = 0; column < across.count; column++) {
            const float *v = values + 4 * column;
            Color c = {by->encoding[0][(int)v[0]], by->encoding[1][(int)v[1]],
                       by->encoding[2][(int)v[2]]};
            store((Layout){3, layout.bytes}, by->small, row * across.count + column, c);
        }
    }
}

EXPORTED void reduce(const void *pixels, size_t height, size_t width, size_t channels, size_t bytes,
                     const Reduction *by) {
    IN_EACH_LAYOUT(reduce_rows, channels, bytes, pixels, width, by);
}
