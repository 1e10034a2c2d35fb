/* A quick look for a duplicated mediator or sample. It only spares an fp32 factor that would fail,
 * so it may miss one. */
#include "core/vector.h"
#include "factor/factor.h"
#include "factor/tile.h"

enum { SKETCHED = 8, COMPARED = 512 };

/* The value of a line of the short side, at one of so many places spread over the long side. */
static double value_at(const mx_design *design, int64_t line, int64_t place, int64_t places) {
    const int64_t along = mx_share(mx_long_side(design), place, places);
    return mx_source_value(design->source, mx_pick(design->rows, design->wide ? line : along),
                           mx_pick(design->cols, design->wide ? along : line));
}

/* Lines that are mostly 0 agree at most places, so these must vary too. */
static bool are_alike(const mx_design *design, int64_t line, int64_t other) {
    int64_t changes = 0;
    double last = NAN;
    for (int64_t place = 0; place < COMPARED; place++) {
        const double value = value_at(design, line, place, COMPARED);
        if (value != value_at(design, other, place, COMPARED))
            return false;
        changes += value != last;
        last = value;
    }
    return changes > COMPARED / 8;
}

maxie_status mx_spot_duplicate(mx_pool *scratch, const mx_design *design, bool *spotted) {
    const int64_t side = mx_short_side(design);
    mx_ranked *sketches = NULL;
    *spotted = false;

    MX_TRY(MX_NEW(scratch, sketches, side));
    for (int64_t place = 0; place < SKETCHED; place++)
        for (int64_t line = 0; line < side; line++) {
            const double value = value_at(design, line, place, SKETCHED);
            sketches[line] =
                (mx_ranked){M_E * sketches[line].value + (isnan(value) ? 0 : value), line};
        }
    mx_sort_ranked(sketches, side);
    for (int64_t k = 1; k < side && !*spotted; k++)
        *spotted = sketches[k].value == sketches[k - 1].value &&
                   are_alike(design, sketches[k].index, sketches[k - 1].index);
    return MAXIE_OK;
}
