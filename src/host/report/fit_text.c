/* A fit's summary for the terminal. */
#include "report/report.h"

enum { TOP_SHOWN = 5 };

static void add_coded(mx_text *out, const char *label, const char *name, const json_t *coding) {
    mx_text_format(out, "%-12s", label);
    mx_text_printable(out, name);
    if (json_is_object(coding)) {
        mx_text_add(out, " (");
        mx_text_printable(out, mx_text_at(coding, "one"));
        mx_text_add(out, " = 1, ");
        mx_text_printable(out, mx_has(coding, "zero") ? mx_text_at(coding, "zero") : "any other");
        mx_text_add(out, " = 0)");
    }
    mx_text_add(out, "\n");
}

/* Of many variables, those coded from levels are listed, each once. */
static void add_variables(mx_text *out, const json_t *results, const char *key, const char *coding,
                          const char *label) {
    const int64_t count = mx_length(results);
    int64_t outcomes = 1;
    while (outcomes < count && mx_same(mx_text_at(mx_item(results, outcomes), "exposure"),
                                       mx_text_at(results, "0.exposure")))
        outcomes++;
    const bool exposures = mx_same(key, "exposure");
    const int64_t distinct = exposures ? count / outcomes : outcomes;
    if (distinct > 1)
        mx_text_format(out, "%-12s%s, listed below\n", label, mx_grouped(distinct).text);
    for (int64_t v = 0; v < distinct; v++) {
        const json_t *entry = mx_item(results, exposures ? v * outcomes : v);
        if (distinct == 1 || mx_has(entry, coding))
            add_coded(out, distinct == 1 ? label : "", mx_text_at(entry, key),
                      mx_at(entry, coding));
    }
}

static void add_covariates(mx_text *out, const json_t *fit) {
    const json_t *covariates = mx_at(fit, "covariates");
    mx_text_add(out, mx_length(covariates) ? "Covariates  " : "Covariates  none");
    for (int64_t c = 0; c < mx_length(covariates); c++) {
        const json_t *covariate = mx_item(covariates, c);
        mx_text_add(out, c ? ", " : "");
        mx_text_printable(out, mx_text_at(covariate, "name"));
        if (mx_has(covariate, "levels"))
            mx_text_format(out, " (%" PRId64 " levels)", mx_length(mx_at(covariate, "levels")));
    }
    mx_text_add(out, "\n");
}

static void add_dropped(mx_text *out, const json_t *counts) {
    int64_t total = 0;
    for (mx_fate fate = MX_UNMATCHED; fate < MX_FATE_COUNT; fate++)
        total += fate == MX_ANNOTATION ? 0 : mx_whole_at(counts, mx_fate_key(fate));
    if (total > 0)
        mx_text_format(out, " (%s dropped)", mx_grouped(total).text);
}

static void add_inputs(mx_text *out, const json_t *fit) {
    const int64_t threads = mx_whole_at(fit, "threads"),
                  factorisations = mx_whole_at(fit, "factorisations");
    add_variables(out, mx_at(fit, "results"), "exposure", "exposure_coding", "Exposure");
    add_variables(out, mx_at(fit, "results"), "outcome", "outcome_coding", "Outcome");
    add_covariates(out, fit);
    mx_text_format(out, "Samples     %s", mx_grouped(mx_whole_at(fit, "n")).text);
    if (mx_has(fit, "results.0.holdout"))
        mx_text_format(out, " to fit, %s held out",
                       mx_grouped(mx_whole_at(fit, "results.0.holdout.n")).text);
    add_dropped(out, mx_at(fit, "dropped.samples"));
    if (factorisations > 1)
        mx_text_format(out, " for the first pair; %s factorisations in all",
                       mx_grouped(factorisations).text);
    mx_text_format(out, "\nMediators   %s", mx_grouped(mx_whole_at(fit, "p")).text);
    add_dropped(out, mx_at(fit, "dropped.mediators"));
    mx_text_format(out, ", rank %s, %s regime%s\n", mx_grouped(mx_whole_at(fit, "rank")).text,
                   mx_text_at(fit, "regime"), mx_has(fit, "standardize") ? ", standardised" : "");
    mx_text_format(out, "Method      %s", mx_text_at(fit, "method"));
    if (mx_has(fit, "results.0.lambda"))
        mx_text_format(out, ", penalty %s%s", mx_shown_at(fit, "results.0.lambda", 3).text,
                       mx_varies(mx_at(fit, "results"), "lambda") ? " for the first pair" : "");
    mx_text_add(out, mx_has(fit, "results.0.cv") ? " (ridge, cross-validated)\n" : "\n");
    mx_text_format(out, "Computed    on %s, %" PRId64 " thread%s, %s precision, seed %" PRId64 "\n",
                   mx_text_at(fit, "backend"), threads, mx_plural(threads),
                   mx_text_at(fit, "precision"), mx_whole_at(fit, "seed"));
    if (mx_has(fit, "verify"))
        mx_text_format(out, "Verified    largest difference from the reference %s (%s)\n",
                       mx_shown_at(fit, "verify.largest_difference", 2).text,
                       mx_text_at(fit, "verify.in"));
}

static void add_one_sided(mx_text *out, const json_t *test) {
    mx_text_format(out, "%32sone-sided p: concordant %s, suppression %s\n", "",
                   mx_shown_at(test, "p_concordant", 3).text,
                   mx_shown_at(test, "p_suppression", 3).text);
}

static void add_permutation(mx_text *out, const json_t *fit, const json_t *test) {
    if (!mx_has(test, "p"))
        return;
    mx_text_format(out, "  Permutation   p = %-11s +/- %s; %s of %s %s permutations as extreme%s\n",
                   mx_shown_p(test).text, mx_shown_at(test, "se", 2).text,
                   mx_grouped(mx_whole_at(test, "exceedances")).text,
                   mx_grouped(mx_whole_at(test, "count")).text,
                   mx_text_at(fit, "permutations.scheme"),
                   mx_has(test, "partial")         ? " (PARTIAL)"
                   : mx_has(test, "stopped_early") ? " (stopped early)"
                                                   : "");
    if (mx_has(test, "p_concordant"))
        add_one_sided(out, test);
}

static void add_tests(mx_text *out, const json_t *fit, const json_t *entry) {
    const json_t *cosine = mx_at(entry, "cosine"), *iut = mx_at(entry, "iut");
    mx_text_add(out, "\nDoes any composite mediate?\n");
    add_permutation(out, fit, mx_at(entry, "permutation"));
    if (mx_has(cosine, "p")) {
        mx_text_format(out, "  Cosine test   p = %-11s cos = %s, t(%" PRId64 ") = %s\n",
                       mx_shown_p(cosine).text, mx_shown_at(cosine, "cos", 3).text,
                       mx_whole_at(cosine, "df"),
                       mx_has(cosine, "t") ? mx_shown_at(cosine, "t", 3).text : "infinite");
        add_one_sided(out, cosine);
    } else {
        mx_text_add(out, "  Cosine test   undefined\n");
    }
    if (mx_has(iut, "p"))
        mx_text_format(out, "  IUT           p = %-11s exposure path %s, outcome path %s\n",
                       mx_shown_p(iut).text, mx_shown_at(iut, "p_alpha", 3).text,
                       mx_shown_at(iut, "p_beta", 3).text);
    else
        mx_text_add(out, "  IUT           undefined with this many mediators\n");
}

static void add_paths(mx_text *out, const char *title, const json_t *pair) {
    mx_text_format(out, "\n%-34s %12s %12s\n", title, "concordant", "suppression");
    for (const mx_field *row = mx_path_rows; row < mx_path_rows + MX_PATH_ROWS; row++)
        mx_text_format(out, "  %-32s %12s %12s\n", row->heading,
                       mx_shown_at(mx_at(pair, "concordant"), row->path, 4).text,
                       mx_shown_at(mx_at(pair, "suppression"), row->path, 4).text);
}

static void add_judged_row(mx_text *out, mx_field row, const json_t *judged) {
    const json_t *first = mx_at(judged, "concordant"), *second = mx_at(judged, "suppression");
    const mx_phrase last = mx_shown_interval(second, row.path);
    if (!mx_has(first, row.path) && !mx_has(second, row.path))
        return;
    mx_text_format(out, "  %-32s %10s %-20s %11s%s%s\n", row.heading,
                   mx_shown_at(first, row.path, 3).text, mx_shown_interval(first, row.path).text,
                   mx_shown_at(second, row.path, 3).text, *last.text ? " " : "", last.text);
}

static void add_judged(mx_text *out, const char *title, const json_t *judged) {
    mx_text_format(out, "\n%s: %s samples, with 95%% bootstrap intervals\n%45s %32s\n", title,
                   mx_grouped(mx_whole_at(judged, "n")).text, "concordant", "suppression");
    for (int r = 0; r < MX_PATH_ROWS; r++)
        add_judged_row(out, mx_path_rows[r], judged);
    add_judged_row(out, (mx_field){"AUC", "auc"}, judged);
    add_judged_row(out, (mx_field){"p, joint significance", "p"}, judged);
}

static void add_pair_name(mx_text *out, const json_t *entry) {
    mx_text_add(out, "\n");
    mx_text_printable(out, mx_text_at(entry, "exposure"));
    mx_text_add(out, " and ");
    mx_text_printable(out, mx_text_at(entry, "outcome"));
}

static void add_comparison(mx_text *out, const json_t *methods) {
    static const mx_field rows[] = {{"indirect effect", "indirect"},
                                    {"mediation index", "index"},
                                    {"r(M, A)", "r_ma"},
                                    {"r(M adjusted, Y)", "r_my"},
                                    {"total effect", "total"},
                                    {"proportion", "proportion"},
                                    {"AUC", "auc"},
                                    {"p, joint", "p"}};
    for (int part = 0; part < 2; part++) {
        const char *key = part ? "holdout" : "training";
        mx_text_format(out, "\n%-18s", part ? "Test set" : "Training set");
        for (int64_t m = 0; m < mx_length(methods); m++)
            mx_text_format(out, " %9s", mx_text_at(mx_item(methods, m), "method"));
        for (int64_t r = 0; r < MX_COUNT(rows); r++) {
            if (!mx_has(mx_at(mx_item(methods, 0), key), rows[r].path))
                continue;
            mx_text_format(out, "\n  %-16s", rows[r].heading);
            for (int64_t m = 0; m < mx_length(methods); m++)
                mx_text_format(out, " %9s",
                               mx_shown_at(mx_at(mx_item(methods, m), key), rows[r].path, 3).text);
        }
        mx_text_add(out, "\n");
    }
}

static void add_top(mx_text *out, const json_t *entry) {
    const json_t *tops[2] = {mx_at(entry, "concordant.top"), mx_at(entry, "suppression.top")};
    const int64_t count = mx_min(mx_max(mx_length(tops[0]), mx_length(tops[1])), TOP_SHOWN);
    int width = 12;
    for (int64_t k = 0; k < count; k++)
        width =
            (int)mx_clamp(mx_shown_width(mx_text_at(mx_item(tops[0], k), "mediator")), width, 48);
    if (count > 0)
        mx_text_format(out, "\nTop mediators, by weight per SD\n  %-*s   suppression\n", width + 10,
                       "concordant");
    for (int64_t k = 0; k < count; k++) {
        for (int which = 0; which < 2 && (which == 0 || mx_item(tops[1], k)); which++) {
            mx_text_format(out, "  %9s ", mx_shown_at(mx_item(tops[which], k), "per_sd", 3).text);
            mx_add_padded(out, mx_text_at(mx_item(tops[which], k), "mediator"),
                          which == 0 && mx_item(tops[1], k) ? width + 1 : 0);
        }
        mx_text_add(out, "\n");
    }
}

static int widest(const json_t *results, const char *key) {
    int width = (int)strlen(key);
    for (int64_t k = 0; k < mx_length(results); k++)
        width = (int)mx_clamp(mx_shown_width(mx_text_at(mx_item(results, k), key)), width, 40);
    return width + 2;
}

static void add_pair_table(mx_text *out, const json_t *results) {
    static const mx_field columns[] = {{"cos", "cosine.cos"},
                                       {"p_perm", "permutation.p"},
                                       {"p_fwer", "permutation.p_fwer"},
                                       {"p", "cosine.p"},
                                       {"q", "q"},
                                       {"p_iut", "iut.p"},
                                       {"indirect+", "concordant.indirect"},
                                       {"indirect-", "suppression.indirect"},
                                       {"held out+", "holdout.concordant.indirect"},
                                       {"its p", "holdout.concordant.p"}};
    const int exposure = widest(results, "exposure"), outcome = widest(results, "outcome");
    bool shown[MX_COUNT(columns)] = {false};
    mx_text_format(out, "\n%-*s%-*s%7s", exposure, "exposure", outcome, "outcome", "n");
    for (int64_t c = 0; c < MX_COUNT(columns); c++) {
        shown[c] = mx_any_has(results, columns[c].path);
        if (shown[c])
            mx_text_format(out, " %10s", columns[c].heading);
    }
    for (int64_t k = 0; k < mx_length(results); k++) {
        const json_t *entry = mx_item(results, k);
        mx_text_add(out, "\n");
        mx_add_padded(out, mx_text_at(entry, "exposure"), exposure);
        mx_add_padded(out, mx_text_at(entry, "outcome"), outcome);
        mx_text_format(out, "%7" PRId64, mx_whole_at(entry, "n"));
        for (int64_t c = 0; c < MX_COUNT(columns); c++)
            if (shown[c])
                mx_text_format(out, " %10s",
                               mx_same(columns[c].heading, "p")
                                   ? mx_shown_p(mx_at(entry, "cosine")).text
                                   : mx_shown_at(entry, columns[c].path, 3).text);
    }
    mx_text_format(out, "\n\np is the cosine test's. q is Benjamini and Hochberg's, from %s.\n",
                   shown[1] ? "p_perm" : "p");
}

void mx_fit_text(mx_text *out, const json_t *fit) {
    const json_t *results = mx_at(fit, "results"), *entry = mx_item(results, 0);
    add_inputs(out, fit);
    if (mx_length(results) > 1) {
        add_pair_table(out, results);
        if (mx_has(fit, "permutations"))
            mx_text_format(out, "p_perm is from %s %s %s permutations.\n",
                           mx_has(fit, "partial") ? "PART of" : "up to",
                           mx_grouped(mx_whole_at(fit, "permutations.requested")).text,
                           mx_text_at(fit, "permutations.scheme"));
    } else {
        add_tests(out, fit, entry);
        add_paths(out, mx_has(entry, "holdout") ? "In sample (training part)" : "In sample", entry);
        if (mx_has(entry, "holdout"))
            add_judged(out, "Held out", mx_at(entry, "holdout"));
        add_top(out, entry);
    }
    for (int64_t k = 0; k < mx_length(results) && mx_has(mx_item(results, k), "compare"); k++) {
        if (mx_length(results) > 1)
            add_pair_name(out, mx_item(results, k));
        add_comparison(out, mx_at(mx_item(results, k), "compare"));
    }
    mx_text_add(
        out, "\nIn-sample effects are optimistic: the weights were chosen to make them large.\n");
    if (mx_same(mx_text_at(fit, "regime"), "dual"))
        mx_text_add(out, "In the dual regime they are no estimates at all.\n");
    mx_text_add(out, mx_has(entry, "holdout") ? "Report the held-out effects.\n"
                                              : "For effects to report, use --holdout 0.3.\n");
}

void mx_scores_text(mx_text *out, const json_t *scores) {
    const json_t *results = mx_at(scores, "results");
    mx_text_format(
        out, "Scored %s samples on %s mediators; --out DIR writes the scores to scores.tsv.\n",
        mx_grouped(mx_whole_at(scores, "n")).text, mx_grouped(mx_whole_at(scores, "p")).text);
    for (int64_t k = 0; k < mx_length(results); k++) {
        const json_t *entry = mx_item(results, k);
        if (!mx_has(entry, "concordant") && !mx_has(entry, "suppression"))
            continue;
        add_pair_name(out, entry);
        add_judged(out, "New cohort", entry);
    }
}
