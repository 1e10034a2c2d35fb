#include "study/far_values.h"

#include "core/vector.h"

/* Once the far sample is fitted, the information on its variable comes from the others, and is
 * smaller by the square of this ratio. Rounding then leaves few of its digits, and soon none. */
#define FAR 1e6

/* The median distance from the median, among the values that are not the median; NaN if all are. */
static double usual_distance(double *values, int64_t n, double *median) {
    int64_t apart = 0;
    mx_sort(values, n);
    *median = values[n / 2];
    for (int64_t i = 0; i < n; i++)
        if (values[i] != *median)
            values[apart++] = fabs(values[i] - *median);
    mx_sort(values, apart);
    return mx_quantile(values, apart, 0.5);
}

static int64_t farthest_from(const mx_design *design, const double *values, double centre) {
    int64_t farthest = mx_pick(design->rows, 0);
    for (int64_t i = 1; i < design->n; i++) {
        const int64_t sample = mx_pick(design->rows, i);
        if (fabs(values[sample] - centre) > fabs(values[farthest] - centre))
            farthest = sample;
    }
    return farthest;
}

maxie_status mx_caution_on_far_value(mx_study *study, const mx_design *design,
                                     const mx_variable *variable) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    double *copy = NULL, median = 0;
    mx_word name;
    MX_CHECK(MX_NEW(&scratch, copy, design->n));
    mx_gather(design, variable, copy);
    const double usual = usual_distance(copy, design->n, &median);
    const int64_t sample = farthest_from(design, variable->values, median);
    if (fabs(variable->values[sample] - median) > FAR * usual)
        MX_CHECK(MX_DOUBT(
            study,
            "the %s '%s' is %g for sample %s, where half the values are within %.3g of %g: too "
            "far for the %s model to be sure of its effect among the others; "
            "correct or transform it, or if that is a code for missing, give it to --na",
            mx_role_name(variable->role), variable->name, variable->values[sample],
            mx_sample_name(study->data, sample, &name), usual, median,
            study->request->family->title));
out:
    mx_pool_free(&scratch);
    return status;
}
