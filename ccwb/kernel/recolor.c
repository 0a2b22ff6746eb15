/* Takes a picture's pixels through the chain, in place. */

#include "chain.h"

STEP void put(Stored stored, size_t i, Color color) {
    stored[0][i] = color.r, stored[1][i] = color.g, stored[2][i] = color.b;
}

/* A decoding table has an entry for every value that the pixels' type can hold. */
static void correct(const Job *job, size_t y, size_t x, Stored stored) {
    Planes light;
    for (int c = 0; c < 3; c++) look_up(job->decoding[c], stored[c], light[c]);
    correct_light(job, y, x, light, stored);
}

STEP void each_pixel(Layout layout, void *pixels, size_t height, size_t width, const Job *job) {
    Stored stored = {{0}};
    for (size_t y = 0; y < height; y++)
        for (size_t x = 0; x < width; x += RUN) {
            size_t run = run_within(width - x), start = y * width + x;
            for (size_t i = 0; i < run; i++) put(stored, i, load(layout, pixels, start + i));
            correct(job, y, x, stored);
            for (size_t i = 0; i < run; i++) store(layout, pixels, start + i, got(stored, i));
        }
}

/* A photograph of 8 bits has some fifty pixels for each of its colors, so results are remembered.
 * Colors that differ only in brightness get neighboring slots. A slot holds a corrected color, and
 * above it a mark that tells which of the colors with that slot it came from. The steps are no
 * powers of two, which would crowd similar colors into one set of the processor's cache. */
enum { PER_RED = 256 + 16, PER_BLUE = 64 * PER_RED + 144, SLOTS = 64 * PER_BLUE };

STEP uint32_t slot_of(Color c) {
    return c.g + ((c.r - c.g) & 63) * PER_RED + ((c.b - c.g) & 63) * PER_BLUE;
}

STEP uint32_t mark_of(Color c) { return 16 | c.r >> 6 | c.b >> 6 << 2; }

STEP void learn(Layout layout, void *pixels, const size_t *places, size_t count, const Job *job,
                uint32_t *known) {
    Stored stored = {{0}};
    uint32_t slots[RUN], marks[RUN];
    for (size_t i = 0; i < count; i++) put(stored, i, load(layout, pixels, places[i]));
    EACH slots[i] = slot_of(got(stored, i)), marks[i] = mark_of(got(stored, i));
    correct(job, 0, 0, stored);
    for (size_t i = 0; i < count; i++) {
        Color color = got(stored, i);
        known[slots[i]] = color.r | color.g << 8 | color.b << 16 | marks[i] << 24;
        store(layout, pixels, places[i], color);
    }
}

STEP void each_color_once(Layout layout, void *pixels, size_t count, const Job *job,
                          uint32_t *known) {
    size_t waiting[2 * RUN], unknown = 0;
    int slots[RUN] = {0};
    for (size_t start = 0; start < count; start += RUN) {
        size_t run = run_within(count - start);
        uint32_t found[RUN];
        union { uint8_t each[RUN]; uint64_t eights[RUN / 8]; } is_new = {{0}};
        for (size_t i = 0; i < run; i++) slots[i] = slot_of(load(layout, pixels, start + i));
        for (size_t i = 2 * RUN; i < 3 * RUN && start + i < count; i += 16)
            __builtin_prefetch((char *)pixels + (start + i) * layout.channels);
        look_up(known, slots, found);
        for (size_t i = 0; i < run; i++) {
            Color old = load(layout, pixels, start + i);
            int is_known = found[i] >> 24 == mark_of(old);
            uint32_t word = is_known ? found[i] : old.r | old.g << 8 | old.b << 16;
            store(layout, pixels, start + i, (Color){word & 255, word >> 8 & 255, word >> 16 & 255});
            is_new.each[i] = !is_known;
        }
        for (int eight = 0; eight < RUN / 8; eight++)
            for (int i = 8 * eight; is_new.eights[eight] && i < 8 * eight + 8; i++)
                waiting[unknown] = start + i, unknown += is_new.each[i];
        if (unknown >= RUN) learn(layout, pixels, waiting + (unknown -= RUN), RUN, job, known);
    }
    learn(layout, pixels, waiting, unknown, job, known);
}

EXPORTED void recolor(void *pixels, size_t height, size_t width, size_t channels,
                      size_t bytes, const Job *job) {
    int is_uniform = !job->division && !job->border && !job->retouching;
    uint32_t *known = is_uniform && bytes == 1 ? calloc(SLOTS, sizeof *known) : NULL;
    if (known) IN_EACH_LAYOUT(each_color_once, channels, 1, pixels, height * width, job, known);
    else IN_EACH_LAYOUT(each_pixel, channels, bytes, pixels, height, width, job);
    free(known);
}
