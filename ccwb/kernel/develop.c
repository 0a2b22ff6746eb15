/* Demosaics any rectangle of a Bayer sensor, and takes it through the chain while it is in the cache.
 *
 * The method follows I. Pekkucuksen and Y. Altunbasak, "Gradient based threshold free color filter
 * array interpolation", ICIP 2010: a missing color is found from its difference to the known one,
 * which is taken from the sides toward which that difference changes least. It works on square
 * roots, where an edge's differences are more even than in linear light; that is worth 2 dB. */

#include "chain.h"

enum { REACH = 7, MARGIN = 16, WIDE = RUN + 2 * MARGIN, KEPT = 8, TALL = 256 };

/* `Mosaic` in formats/raw/mosaic.py. Steps count values, and the four sites are in reading order. */
typedef struct {
    const uint16_t *values;
    ptrdiff_t height, width, down, across, red_row, red_column;
    float black[4], gain[4], pedestal;
} Mosaic;

/* Each step keeps only its last few rows, and runs one or two rows behind the step before it. */
typedef float Rows[KEPT][WIDE] __attribute__((aligned(64)));
typedef struct {
    Rows root;
    Rows across, down;               /* the neighbors' color less a site's own, by either axis */
    Rows change_across, change_down; /* of those, summed over three columns */
    Rows trust_across, trust_down;
    Rows to_own, to_other;           /* at a red or blue site: green less its color, and the other */
} Tile;

#define ROW(name, below) (tile->name[(y + (below)) & (KEPT - 1)])
#define ALONG _Pragma("GCC ivdep") for (int x = MARGIN / 2; x < WIDE - MARGIN / 2; x++)

STEP ptrdiff_t mirrored(ptrdiff_t at, ptrdiff_t size) {
    while (at < 0 || at >= size) at = at < 0 ? -at : 2 * (size - 1) - at;
    return at;
}

STEP void read_row(Tile *tile, const Mosaic *mosaic, ptrdiff_t y, ptrdiff_t left,
                   const ptrdiff_t *columns) {
    const uint16_t *row = mosaic->values + mirrored(y, mosaic->height) * mosaic->down;
    uint16_t gathered[WIDE];
    const uint16_t *values = gathered;
    if (mosaic->across == 1 && left >= MARGIN && left - MARGIN + WIDE <= mosaic->width) {
        values = row + left - MARGIN;
        const uint16_t *later = mosaic->values + mirrored(y + 2, mosaic->height) * mosaic->down;
        for (int x = 0; x < WIDE + 32; x += 32) __builtin_prefetch(later + left - MARGIN + x);
    } else {
        for (int x = 0; x < WIDE; x++) gathered[x] = row[columns[x]];
    }
    int even = 2 * (y & 1) + (left & 1), odd = even ^ 1;
    float blacks[] = {mosaic->black[even], mosaic->black[odd]}, pedestal = mosaic->pedestal;
    float gains[] = {mosaic->gain[even], mosaic->gain[odd]}, *root = ROW(root, 0);
    for (int x = 0; x < WIDE; x++) {
        float level = (values[x] - (x & 1 ? blacks[1] : blacks[0])) * (x & 1 ? gains[1] : gains[0]);
        root[x] = sqrtf(most(least(level, 1) + pedestal, 0));
    }
}

/* Hamilton and Adams's estimate, from five values in a line. */
STEP float difference(float far, float near, float own, float next, float last) {
    return 0.5f * (near + next - own) - 0.25f * (far + last);
}

STEP void find_differences(Tile *tile, ptrdiff_t y) {
    const float *r = ROW(root, 0);
    ALONG ROW(across, 0)[x] = difference(r[x - 2], r[x - 1], r[x], r[x + 1], r[x + 2]);
    ALONG ROW(down, 0)[x] =
        difference(ROW(root, -2)[x], ROW(root, -1)[x], r[x], ROW(root, 1)[x], ROW(root, 2)[x]);
}

STEP void find_changes(Tile *tile, ptrdiff_t y) {
    const float *a = ROW(across, 0), *above = ROW(down, -1), *below = ROW(down, 1);
    ALONG ROW(change_across, 0)[x] =
        fabsf(a[x] - a[x - 2]) + fabsf(a[x + 1] - a[x - 1]) + fabsf(a[x + 2] - a[x]);
    ALONG ROW(change_down, 0)[x] = fabsf(below[x - 1] - above[x - 1]) + fabsf(below[x] - above[x]) +
                                   fabsf(below[x + 1] - above[x + 1]);
}

STEP float trust(float change) { return 1 / (change * change + 1e-8f); }

STEP void find_trust(Tile *tile, ptrdiff_t y) {
    ALONG ROW(trust_across, 0)[x] =
        trust(ROW(change_across, -1)[x] + ROW(change_across, 0)[x] + ROW(change_across, 1)[x]);
    ALONG ROW(trust_down, 0)[x] =
        trust(ROW(change_down, -1)[x] + ROW(change_down, 0)[x] + ROW(change_down, 1)[x]);
}

/* The mean of a value from each of the four sides, by how far each side is trusted. */
STEP float from_sides(Tile *tile, ptrdiff_t y, int x, float west, float east, float north,
                      float south) {
    float w = ROW(trust_across, 0)[x - 1], e = ROW(trust_across, 0)[x + 1];
    float n = ROW(trust_down, -1)[x], s = ROW(trust_down, 1)[x];
    return (w * west + e * east + n * north + s * south) * (1 / (w + e + n + s));
}

STEP void find_green(Tile *tile, ptrdiff_t y) {
    const float *a = ROW(across, 0), *d = ROW(down, 0);
    /* The nearest neighbors are green, so their differences have the other sign. */
    ALONG ROW(to_own, 0)[x] = (1.0f / 3) * from_sides(
        tile, y, x, a[x] - a[x - 1] + a[x - 2], a[x] - a[x + 1] + a[x + 2],
        d[x] - ROW(down, -1)[x] + ROW(down, -2)[x], d[x] - ROW(down, 1)[x] + ROW(down, 2)[x]);
}

STEP void find_other(Tile *tile, ptrdiff_t y) {
    const float *above = ROW(to_own, -1), *below = ROW(to_own, 1);
    ALONG ROW(to_other, 0)[x] = 0.25f * (above[x - 1] + above[x + 1] + below[x - 1] + below[x + 1]);
}

/* Fills a run with linear light: green, the color that shares its row with green, and the other. */
STEP void find_colors(Tile *tile, ptrdiff_t y, int first_green, float pedestal,
                      float *restrict greens, float *restrict owns, float *restrict others) {
    const float *own = ROW(to_own, 0), *other = ROW(to_other, 0);
    EACH {
        int x = MARGIN + i, is_green = (i & 1) == first_green;
        float at_site[] = {own[x], other[x]}, at_green[] = {
            from_sides(tile, y, x, own[x - 1], own[x + 1], ROW(to_other, -1)[x], ROW(to_other, 1)[x]),
            from_sides(tile, y, x, other[x - 1], other[x + 1], ROW(to_own, -1)[x], ROW(to_own, 1)[x]),
        };
        float g = ROW(root, 0)[x] + (is_green ? 0 : at_site[0]);
        float a = g - (is_green ? at_green[0] : at_site[0]);
        float b = g - (is_green ? at_green[1] : at_site[1]);
        greens[i] = least(g * fabsf(g) - pedestal, 1);
        owns[i] = least(a * fabsf(a) - pedestal, 1);
        others[i] = least(b * fabsf(b) - pedestal, 1);
    }
}

STEP void store_run(Layout layout, void *pixels, size_t start, size_t run, Stored stored) {
    for (size_t i = 0; i < run; i++) store(layout, pixels, start + i, got(stored, i));
}

/* Fills `pixels` with the part of the picture whose corner is at `top` and `left`. */
EXPORTED void develop(void *pixels, size_t height, size_t width, size_t channels, size_t bytes,
                      size_t top, size_t left, const Mosaic *mosaic, const Job *job) {
    Tile rows = {0}, *tile = &rows;
    ptrdiff_t columns[WIDE];
    Planes light;
    Stored stored;
    for (size_t band = 0; band < height; band += TALL)
        for (size_t start = 0; start < width; start += RUN) {
            ptrdiff_t x = left + start, first = top + band;
            ptrdiff_t end = top + (band + TALL < height ? band + TALL : height);
            for (int i = 0; i < WIDE; i++)
                columns[i] = mirrored(x - MARGIN + i, mosaic->width) * mosaic->across;
            for (ptrdiff_t y = first - 2 * REACH; y < end; y++) {
                read_row(tile, mosaic, y + REACH, x, columns);
                find_differences(tile, y + 5);
                find_changes(tile, y + 4);
                find_trust(tile, y + 3);
                find_green(tile, y + 2);
                find_other(tile, y + 1);
                if (y < first) continue;
                int is_blue = (y ^ mosaic->red_row) & 1;
                find_colors(tile, y, (x ^ mosaic->red_column ^ is_blue ^ 1) & 1, mosaic->pedestal,
                            light[1], light[2 * is_blue], light[2 - 2 * is_blue]);
                char *below = (char *)pixels + ((y + 1 - top) * width + start) * channels * bytes;
                for (size_t i = 0; y + 1 < end && i < RUN * channels * bytes; i += 64)
                    __builtin_prefetch(below + i, 1);
                correct_light(job, y, x, light, stored);
                IN_EACH_LAYOUT(store_run, channels, bytes, pixels, (y - top) * width + start,
                               run_within(width - start), stored);
            }
        }
}
