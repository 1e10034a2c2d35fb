/* The head of a fit's summary: what was fitted, and how. */
#include "report/fit_text.h"

static void add_coded(mx_text *out, const char *label, const char *name, mx_view coding) {
    mx_text_format(out, "%-12s", label);
    mx_text_printable(out, name);
    if (mx_holds(coding, "")) {
        mx_text_add(out, " (");
        mx_text_printable(out, mx_string(coding, "one"));
        mx_text_add(out, " = 1, ");
        mx_text_printable(out, mx_holds(coding, "zero") ? mx_string(coding, "zero") : "any other");
        mx_text_add(out, " = 0)");
    }
    mx_text_add(out, "\n");
}

/* Of many variables, those coded from levels are listed, each once. */
static void add_variables(mx_text *out, mx_view results, const char *key, const char *coding,
                          const char *label) {
    const int64_t count = mx_size(results);
    int64_t outcomes = 1;
    while (outcomes < count && mx_same(mx_string(mx_nth(results, outcomes), "exposure"),
                                       mx_string(results, "0.exposure")))
        outcomes++;
    const bool exposures = mx_same(key, "exposure");
    const int64_t distinct = exposures ? count / outcomes : outcomes;
    if (distinct > 1)
        mx_text_format(out, "%-12s%s, listed below\n", label, mx_grouped(distinct).text);
    for (int64_t v = 0; v < distinct; v++) {
        const mx_view entry = mx_nth(results, exposures ? v * outcomes : v);
        if (distinct == 1 || mx_holds(entry, coding))
            add_coded(out, distinct == 1 ? label : "", mx_string(entry, key),
                      mx_part(entry, coding));
    }
}

static void add_time(mx_text *out, mx_view results, const char *key) {
    if (!mx_holds(mx_nth(results, 0), key))
        return;
    mx_text_format(out, ", %s ", key);
    if (mx_differs(results, key))
        mx_text_add(out, "by outcome");
    else
        mx_text_printable(out, mx_string(mx_nth(results, 0), key));
}

static void add_model(mx_text *out, mx_view results) {
    const mx_family *family = mx_family_of(mx_nth(results, 0));
    if (!family->likelihood)
        return;
    mx_text_format(out, "Model       %s", family->title);
    add_time(out, results, "time");
    add_time(out, results, "entry");
    if (mx_size(results) == 1)
        mx_text_format(out, "; %s events among the samples fitted",
                       mx_grouped(mx_count(results, "0.events")).text);
    mx_text_add(out, "\n");
}

static void add_covariates(mx_text *out, mx_view fit) {
    const mx_view covariates = mx_part(fit, "covariates");
    mx_text_add(out, mx_size(covariates) ? "Covariates  " : "Covariates  none");
    for (int64_t c = 0; c < mx_size(covariates); c++) {
        const mx_view covariate = mx_nth(covariates, c);
        mx_text_add(out, c ? ", " : "");
        mx_text_printable(out, mx_string(covariate, "name"));
        if (mx_holds(covariate, "levels"))
            mx_text_format(out, " (%" PRId64 " levels)", mx_size(mx_part(covariate, "levels")));
    }
    if (mx_holds(fit, "curved"))
        mx_text_format(out, "; and %" PRId64 " terms of curvature and products",
                       mx_count(fit, "results.0.curved_terms"));
    if (mx_holds(fit, "clusters")) {
        mx_text_add(out, "\nClusters    ");
        mx_text_printable(out, mx_string(fit, "clusters"));
        mx_text_format(out, " (%s among the samples fitted)",
                       mx_grouped(mx_count(fit, "results.0.clusters")).text);
    }
    mx_text_add(out, "\n");
}

static void add_dropped(mx_text *out, mx_view counts) {
    int64_t total = 0;
    for (mx_fate fate = MX_UNMATCHED; fate < MX_FATE_COUNT; fate++)
        total +=
            fate == MX_ANNOTATION ? 0 : mx_count(mx_part_if_any(counts, mx_fate_key(fate)), "");
    if (total > 0)
        mx_text_format(out, " (%s dropped)", mx_grouped(total).text);
}

static void add_verification(mx_text *out, mx_view verify) {
    const mx_view unchecked = mx_part(verify, "unchecked");
    if (!verify.node)
        return;
    mx_text_format(out, "%-12slargest difference from the reference %s (%s)",
                   mx_holds(verify, "passed") ? "Verified" : "UNVERIFIED",
                   mx_shown_at(verify, "largest_difference", 2).text, mx_string(verify, "in"));
    for (int64_t i = 0; i < mx_size(unchecked); i++)
        mx_text_format(out, "%s%s", i == 0 ? "; not checked: " : ", ",
                       mx_string(mx_nth(unchecked, i), ""));
    mx_text_add(out, "\n");
}

void mx_inputs_text(mx_text *out, mx_view fit) {
    const int64_t factorisations = mx_count(fit, "factorisations");
    add_variables(out, mx_part(fit, "results"), "exposure", "exposure_coding", "Exposure");
    add_variables(out, mx_part(fit, "results"), "outcome", "outcome_coding", "Outcome");
    add_model(out, mx_part(fit, "results"));
    add_covariates(out, fit);
    mx_text_format(out, "Samples     %s", mx_grouped(mx_count(fit, "n")).text);
    if (mx_holds(fit, "results.0.holdout"))
        mx_text_format(out, " to fit, %s held out",
                       mx_grouped(mx_count(fit, "results.0.holdout.n")).text);
    add_dropped(out, mx_part(fit, "dropped.samples"));
    if (factorisations > 1)
        mx_text_format(out, " for the first pair; %s factorisations in all",
                       mx_grouped(factorisations).text);
    mx_text_format(out, "\nMediators   %s", mx_grouped(mx_count(fit, "p")).text);
    add_dropped(out, mx_part(fit, "dropped.mediators"));
    mx_text_format(out, ", rank %s, %s regime%s\n", mx_grouped(mx_count(fit, "rank")).text,
                   mx_string(fit, "regime"), mx_holds(fit, "standardize") ? ", standardised" : "");
    add_verification(out, mx_part_if_any(fit, "verify"));
}

void mx_method_text(mx_text *out, mx_view fit) {
    const int64_t threads = mx_count(fit, "threads");
    mx_text_format(out, "Method      %s%s", mx_string(fit, "method"),
                   mx_shortlist_of(mx_part(fit, "results.0")).node ? ", sparse" : "");
    if (mx_holds(fit, "results.0.lambda"))
        mx_text_format(out, ", penalty %s%s", mx_shown_at(fit, "results.0.lambda", 3).text,
                       mx_differs(mx_part(fit, "results"), "lambda") ? " for the first pair" : "");
    mx_text_add(out, mx_part_if_any(mx_part(fit, "results.0"), "cv").node
                         ? " (ridge, cross-validated)\n"
                         : "\n");
    mx_text_format(out, "Computed    on %s, %" PRId64 " thread%s, %s precision, seed %" PRId64 "\n",
                   mx_string(fit, "backend"), threads, mx_plural(threads),
                   mx_string(fit, "precision"), mx_count(fit, "seed"));
}
