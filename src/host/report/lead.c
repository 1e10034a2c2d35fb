/* Which test and which composite the summary, the page and tests.tsv put first. */
#include "report/report.h"

mx_view mx_lead_paths(mx_view entry) {
    return mx_part(entry, mx_string(entry, "lead"));
}

mx_view mx_held_lead_paths(mx_view entry) {
    return mx_part(mx_part(entry, "holdout"), mx_string(entry, "lead"));
}

mx_leading mx_leading_test(mx_view entry) {
    for (int t = 0; t < mx_test_count; t++) {
        const mx_view figures = mx_part(entry, mx_tests[t]->name);
        if (mx_tests[t]->is_permuted && mx_holds(entry, "permutation.p"))
            return (mx_leading){mx_part(entry, "permutation"), "Permuted cosine test"};
        if (mx_holds(figures, "p"))
            return (mx_leading){figures, mx_tests[t]->title};
    }
    const mx_view null = {NULL, entry.mistake};
    return (mx_leading){null, ""};
}

const char *mx_cluster_mark(mx_view test) {
    return mx_holds(test, "ignores_clusters") ? " (ignores the clusters)" : "";
}

const char *mx_naming_note(mx_view entry) {
    if (!(mx_number(mx_lead_paths(entry), "total") < 0) || !mx_holds(entry, "suppression.alpha"))
        return NULL;
    return "The total effect is negative. The composites are named by the sign of their indirect "
           "effect, concordant for positive and suppression for negative, so here it is the "
           "suppression composite that works with the total effect.";
}
