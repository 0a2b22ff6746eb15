/* The layers of estimators/auto/rendered/inference.py, whose `Numpy` is their twin. Channels are
 * the last axis, and `weights` has the bias as its last row. These need not round as numpy does. */

#ifdef __clang__
#pragma STDC FP_CONTRACT ON
#else
#pragma GCC optimize("fp-contract=fast")
#endif
#include "common.h"

/* A vector is one register wide: GCC would keep a wider one in memory. */
#if defined(__AVX512F__)
enum { LANES = 16 };
#elif defined(__AVX2__)
enum { LANES = 8 };
#else
enum { LANES = 4 };
#endif

/* So many sums fit into the registers of any current processor. Both functions need at least one
 * whole tile; the last one overlaps its neighbor where the size is no multiple. */
enum { OUTPUTS = 16, ROWS = 6, PIXELS = 4 };
typedef float Lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#define AT(pointer) (*(Lanes *)(pointer))
#define TILES(start, size, tile) \
    for (int next = 0, start; start = next < size - tile ? next : size - tile, next < size; next += tile)

STEP void relu6(float *lanes) {
#pragma GCC unroll 1
    for (int i = 0; i < LANES; i++) lanes[i] = least(most(lanes[i], 0), 6);
}

/* How many outputs of a dense layer this processor can sum at once. */
enum { WIDEST = LANES == OUTPUTS ? 2 * OUTPUTS : OUTPUTS };
EXPORTED int panel_width(void) { return WIDEST; }

STEP void multiply(const float *values, const float *panel, float *result, int rows, int inputs,
                   int outputs, int stride, int is_clipped, int width) {
    int parts = width / LANES;
    TILES(column, outputs, width) {
        TILES(row, rows, ROWS) {
            const float *from = values + row * inputs;
            Lanes sums[WIDEST / LANES][ROWS];
            for (int r = 0; r < ROWS; r++)
                for (int p = 0; p < parts; p++) sums[p][r] = AT(panel + inputs * width + p * LANES);
            for (int i = 0; i < inputs; i++)
                for (int r = 0; r < ROWS; r++)
                    for (int p = 0; p < parts; p++)
                        sums[p][r] += from[r * inputs + i] * AT(panel + i * width + p * LANES);
            for (int r = 0; r < ROWS; r++)
                for (int p = 0; p < parts; p++) {
                    float *to = result + (row + r) * stride + column + p * LANES;
                    AT(to) = sums[p][r];
                    if (is_clipped) relu6(to);
                }
        }
        panel += (inputs + 1) * width;
    }
}

/* `panels` holds the weights of each tile's outputs in turn, so that they are read in one run. */
EXPORTED void dense(const float *values, const float *panels, float *result, int rows,
                    int inputs, int outputs, int is_clipped, int width) {
    if (width == WIDEST)
        multiply(values, panels, result, rows, inputs, outputs, outputs, is_clipped, WIDEST);
    else multiply(values, panels, result, rows, inputs, outputs, outputs, is_clipped, OUTPUTS);
}

/* The same for panels of 8-bit weights. Each part is widened into `scratch` just before its use,
 * so that it is still in the cache. */
enum { STORED = 32 };
EXPORTED void dense_bytes(const float *values, const int8_t *panels, float *result, int rows,
                          int inputs, int outputs, float *restrict scratch) {
    for (int column = 0; column < outputs; column += WIDEST) {
        const int8_t *part = panels + column / STORED * (inputs + 1) * STORED + column % STORED;
        for (int i = 0; i <= inputs; i++)
#pragma GCC unroll 1
            for (int o = 0; o < WIDEST; o++) scratch[i * WIDEST + o] = part[i * STORED + o];
        multiply(values, scratch, result + column, rows, inputs, WIDEST, outputs, 0, WIDEST);
    }
}

/* Filters each channel of a square picture, as if zeros lay around it, and applies ReLU6. */
EXPORTED void depthwise(const float *values, const float *weights, float *result, int side,
                        int channels, int size, int stride) {
    int result_side = (side + stride - 1) / stride;
    for (int row = 0; row < result_side; row++)
        TILES(column, result_side, PIXELS) TILES(channel, channels, LANES) {
            Lanes sums[PIXELS];
            for (int p = 0; p < PIXELS; p++) sums[p] = AT(weights + size * size * channels + channel);
            for (int down = 0, y = row * stride - size / 2; down < size; down++, y++) {
                if (y < 0 || y >= side) continue;
                const float *line = values + y * side * channels + channel;
                for (int across = 0; across < size; across++) {
                    Lanes tap = AT(weights + (down * size + across) * channels + channel);
                    for (int p = 0, x = column * stride - size / 2 + across; p < PIXELS; p++, x += stride)
                        if ((unsigned)x < (unsigned)side) sums[p] += tap * AT(line + x * channels);
                }
            }
            for (int p = 0; p < PIXELS; p++) {
                float *to = result + (row * result_side + column + p) * channels + channel;
                AT(to) = sums[p];
                relu6(to);
            }
        }
}
