#include "mediation/closed_forms.h"

static const mx_direction none = {NAN, NAN};

static mx_direction unit(double along, double across) {
    const double length = mx_length_of(along, across);
    return length > 0 ? (mx_direction){along / length, across / length} : none;
}

/* mu = 1 / (1 - R^2), for the regression of A on X. */
static double inflation_of(mx_geometry geometry) {
    return 1 + geometry.length * geometry.length / geometry.totals.aa;
}

/* A suppression composite is the concordant one of -Y. Reflecting Q in the second axis poses that
 * problem with `across` still positive, and its answer is reflected back in the first. */
static mx_direction outcome_direction(mx_geometry geometry, maxie_composite which) {
    if (geometry.length == 0)
        return none;
    return unit(which == MAXIE_SUPPRESSION ? -geometry.along : geometry.along, geometry.across);
}

static mx_direction reflected_back(mx_direction found, maxie_composite which) {
    if (which == MAXIE_SUPPRESSION)
        found.across = -found.across;
    return found;
}

/* With c = cos(phi) and s = sin(phi), both (1 + c, s) and (s, 1 - c) bisect the angle; each is
 * used where it does not cancel. */
static mx_direction bisector(double c, double s) {
    if (c >= 0)
        return unit(1 + c, s);
    return s > 0 ? unit(s, 1 - c) : none;
}

/* The indirect effect is (P'u)(Q'u) / A'A, which is largest halfway between P and Q. */
static mx_direction maxie_direction(mx_geometry geometry, maxie_composite which) {
    const mx_direction q = outcome_direction(geometry, which);
    return reflected_back(bisector(q.along, q.across), which);
}

/* Setting the index's derivative to zero leaves this quartic in the tangent t of u's angle. */
static double maxcor_quartic(double t, double c, double s, double mu) {
    return ((s * t + 2 * c) * t * t + c * (mu + 1)) * t - s * mu;
}

/* The quartic is negative at 0 and has one positive root, so bisection cannot miss. */
static double maxcor_tangent(double c, double s, double mu) {
    double low = 0, high = 1;
    while (maxcor_quartic(high, c, s, mu) < 0)
        high *= 2;
    while (high - low > 1e-15 * high) {
        const double middle = (low + high) / 2;
        if (maxcor_quartic(middle, c, s, mu) < 0)
            low = middle;
        else
            high = middle;
    }
    return high;
}

static mx_direction maxcor_direction(mx_geometry geometry, maxie_composite which) {
    const mx_direction q = outcome_direction(geometry, which);
    if (!(q.across > 0)) /* the paths are parallel, or one is absent */
        return maxie_direction(geometry, which);
    return reflected_back(unit(1, maxcor_tangent(q.along, q.across, inflation_of(geometry))),
                          which);
}

/* Y = y + total A, and X's fit of A is P shrunk by mu, as is the part along P of its fit of y. */
static mx_direction reg_y_direction(mx_geometry geometry, maxie_composite which) {
    if (geometry.length == 0 || which == MAXIE_SUPPRESSION)
        return none;
    const double along = geometry.along + geometry.totals.total * geometry.length;
    return unit(along / inflation_of(geometry), geometry.across);
}

static mx_direction reg_a_direction(mx_geometry geometry, maxie_composite which) {
    if (geometry.length == 0 || which == MAXIE_SUPPRESSION)
        return none;
    return unit(1, 0);
}

const mx_closed_form mx_maxie = {maxie_direction, 0};
const mx_closed_form mx_maxcor = {maxcor_direction, NAN};
const mx_closed_form mx_reg_y = {reg_y_direction, NAN};
const mx_closed_form mx_reg_a = {reg_a_direction, NAN};
