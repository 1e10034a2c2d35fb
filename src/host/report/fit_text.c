/* A fit's summary for the terminal. */
#include "report/selection.h"

enum { TOP_SHOWN = 5 };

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

static void add_inputs(mx_text *out, mx_view fit) {
    const int64_t threads = mx_count(fit, "threads"),
                  factorisations = mx_count(fit, "factorisations");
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
    add_verification(out, mx_part_if_any(fit, "verify"));
}

static const char *permutation_remark(mx_view test) {
    if (mx_holds(test, "partial"))
        return " (PARTIAL)";
    return mx_holds(test, "stopped_early") ? " (stopped early)" : "";
}

static void add_permutation(mx_text *out, mx_view fit, mx_view test) {
    if (!mx_holds(test, "p"))
        return;
    mx_text_format(
        out, "  Permutation   p = %-11s +/- %s; %s of %s %s permutations as extreme%s%s\n",
        mx_shown_p(test, "p").text, mx_shown_at(test, "se", 2).text,
        mx_grouped(mx_count(test, "exceedances")).text, mx_grouped(mx_count(test, "count")).text,
        mx_string(fit, "permutations.scheme"), permutation_remark(test), mx_cluster_mark(test));
    if (mx_holds(test, "p_concordant"))
        mx_text_format(out, "%32sone-sided p: concordant %s, suppression %s\n", "",
                       mx_shown_p(test, "p_concordant").text,
                       mx_shown_p(test, "p_suppression").text);
}

static bool was_asked_for(mx_view fit, const mx_test *test) {
    const mx_view names = mx_part(fit, "tests");
    for (int64_t i = 0; i < mx_size(names); i++)
        if (mx_same(mx_string(mx_nth(names, i), ""), test->name))
            return true;
    return false;
}

static void add_test(mx_text *out, const mx_test *test, mx_view figures) {
    if (!mx_holds(figures, "p")) {
        mx_text_format(out, "  %-14s%s\n", test->title, test->undefined);
        return;
    }
    mx_text_format(out, "  %-14sp = %-11s %s%s\n", test->title, mx_shown_p(figures, "p").text,
                   mx_shown_detail(test, figures, 0).text, mx_cluster_mark(figures));
    if (test->detail[1])
        mx_text_format(out, "%32s%s\n", "", mx_shown_detail(test, figures, 1).text);
}

static void add_tests(mx_text *out, mx_view fit, mx_view entry) {
    mx_text_add(out, "\nDoes any composite mediate?\n");
    for (int t = 0; t < mx_test_count; t++) {
        if (mx_tests[t]->is_permuted)
            add_permutation(out, fit, mx_part(entry, "permutation"));
        if (was_asked_for(fit, mx_tests[t]))
            add_test(out, mx_tests[t], mx_part(entry, mx_tests[t]->name));
    }
    mx_text_format(out, "  Tested on %s%s.\n", mx_fitted_samples(entry).text,
                   mx_holds(entry, "holdout") ? ", and none that was held out" : "");
}

/* An effect for which no weights were chosen, per unit and per SD. */
static void add_unweighted(mx_text *out, mx_view entry, mx_view holder, const char *key) {
    mx_text_format(out, "  %s\n", mx_shown_estimate(holder, key, "ci").text);
    if (mx_holds(entry, "exposure_sd"))
        mx_text_format(out, "  per SD: %s\n",
                       mx_shown_estimate(holder, mx_scaled_key(entry, key).text, NULL).text);
}

static void add_total_and_net(mx_text *out, mx_view entry) {
    const mx_view net = mx_part(entry, "net");
    const char *flag = mx_proportion_flag(net);
    if (mx_holds(entry, "total")) {
        mx_text_format(out, "\nTotal effect, on %s\n", mx_fitted_samples(entry).text);
        add_unweighted(out, entry, mx_part(entry, "total"), "effect");
    }
    if (!mx_holds(net, ""))
        return;
    mx_text_add(out, "Net indirect effect of all mediators, which is not optimistic\n");
    add_unweighted(out, entry, net, "indirect");
    mx_text_format(out, "  proportion of the total %s%s%s\n",
                   mx_shown_estimate(net, "proportion", NULL).text, *flag ? ": " : "", flag);
}

static void add_lead(mx_text *out, mx_view entry) {
    if (!mx_holds(entry, "suppression.alpha"))
        return;
    mx_text_format(
        out, "\nThe %s composite leads: it is the stronger on the samples that were fitted.\n",
        mx_string(entry, "lead"));
    if (mx_naming_note(entry))
        mx_add_wrapped(out, mx_naming_note(entry));
}

static void add_note(mx_text *out, mx_phrase note) {
    if (*note.text)
        mx_add_wrapped(out, note.text);
}

static bool either_has(mx_view composites, const char *key) {
    return mx_has_statistic(mx_part(composites, "concordant"), key) ||
           mx_has_statistic(mx_part(composites, "suppression"), key);
}

static void add_proportion_flags(mx_text *out, mx_view composites) {
    for (maxie_composite which = 0; which < 2; which++) {
        const char *flag = mx_proportion_flag(mx_part(composites, mx_composite_key(which)));
        if (*flag)
            mx_text_format(out, "  ! The %s proportion is %s.\n", mx_composite_key(which), flag);
    }
}

static void add_in_sample_row(mx_text *out, mx_field row, mx_view entry) {
    mx_text_format(out, "  %-32s %12s %12s\n", mx_row_heading(entry, row).text,
                   mx_shown_statistic(mx_part(entry, "concordant"), row.path, 4).text,
                   mx_shown_statistic(mx_part(entry, "suppression"), row.path, 4).text);
}

static void add_paths(mx_text *out, const char *title, mx_view entry) {
    mx_text_format(out, "\n%-34s %12s %12s\n", title, "concordant", "suppression");
    for (int r = 0; r < MX_PATH_ROWS; r++)
        add_in_sample_row(out, mx_path_rows[r], entry);
    for (int r = 0; r < MX_FURTHER_ROWS; r++)
        if (either_has(entry, mx_further_rows[r].path))
            add_in_sample_row(out, mx_further_rows[r], entry);
    add_proportion_flags(out, entry);
}

static void add_judged_row(mx_text *out, mx_field row, mx_view entry, mx_view judged) {
    const mx_view first = mx_part(judged, "concordant"), second = mx_part(judged, "suppression");
    const mx_phrase last = mx_shown_interval(second, row.path);
    if (either_has(judged, row.path))
        mx_text_format(
            out, "  %-32s %10s %-20s %11s%s%s\n", mx_row_heading(entry, row).text,
            mx_shown_statistic(first, row.path, 3).text, mx_shown_interval(first, row.path).text,
            mx_shown_statistic(second, row.path, 3).text, *last.text ? " " : "", last.text);
}

static void add_judged(mx_text *out, const char *title, mx_view entry, mx_view judged) {
    mx_text_format(out, "\n%s: %s samples", title, mx_grouped(mx_count(judged, "n")).text);
    if (mx_has_statistic(judged, "events"))
        mx_text_format(out, " (%s with the event)", mx_grouped(mx_count(judged, "events")).text);
    if (either_has(judged, "indirect_ci"))
        mx_text_add(out, ", with 95% bootstrap intervals");
    mx_text_format(out, "\n%45s %32s\n", "concordant", "suppression");
    for (int r = 0; r < MX_PATH_ROWS; r++)
        add_judged_row(out, mx_path_rows[r], entry, judged);
    for (int r = 0; r < MX_FURTHER_ROWS; r++)
        add_judged_row(out, mx_further_rows[r], entry, judged);
    add_proportion_flags(out, judged);
    add_note(out, mx_robustness_note(entry, judged));
}

static void add_rivals_leads(mx_text *out, mx_view methods) {
    mx_text_format(out, "\n  %-16s", "composite");
    for (int64_t m = 0; m < mx_size(methods); m++)
        mx_text_format(out, " %11s", mx_string(mx_nth(methods, m), "lead"));
}

static bool any_method_has(mx_view methods, const char *part, const char *key) {
    for (int64_t m = 0; m < mx_size(methods); m++)
        if (mx_has_statistic(mx_part(mx_nth(methods, m), part), key))
            return true;
    return false;
}

static void add_comparison(mx_text *out, mx_view methods) {
    static const mx_field rows[] = {
        {"indirect effect", "indirect"}, {"indirect, per SD", "indirect_per_sd"},
        {"mediation index", "index"},    {"r(M, A)", "r_ma"},
        {"r(M adjusted, Y)", "r_my"},    {"total effect", "total"},
        {"proportion", "proportion"},    {"AUC", "auc"},
        {"Harrell's C", "harrell_c"},    {"p, joint", "p"}};
    for (int part = 0; part < 2; part++) {
        const char *key = part ? "holdout" : "training";
        mx_text_format(out, "\n%-18s", part ? "Test set" : "Training set");
        for (int64_t m = 0; m < mx_size(methods); m++)
            mx_text_format(out, " %11s", mx_string(mx_nth(methods, m), "method"));
        if (part == 0)
            add_rivals_leads(out, methods);
        for (int64_t r = 0; r < MX_COUNT(rows); r++) {
            if (!any_method_has(methods, key, rows[r].path))
                continue;
            mx_text_format(out, "\n  %-16s", rows[r].heading);
            for (int64_t m = 0; m < mx_size(methods); m++)
                mx_text_format(
                    out, " %11s",
                    mx_shown_statistic(mx_part(mx_nth(methods, m), key), rows[r].path, 3).text);
        }
        mx_text_add(out, "\n");
    }
}

static void add_top(mx_text *out, mx_view entry) {
    const mx_view tops[2] = {mx_part(entry, "concordant.top"), mx_part(entry, "suppression.top")};
    const int64_t count = mx_min(mx_max(mx_size(tops[0]), mx_size(tops[1])), TOP_SHOWN);
    int width = 12;
    for (int64_t k = 0; k < count; k++)
        width = (int)mx_clamp(mx_shown_width(mx_string(mx_nth(tops[0], k), "mediator")), width, 48);
    if (count > 0)
        mx_text_format(out, "\nTop mediators, by weight per SD\n  %-*s   suppression\n", width + 10,
                       "concordant");
    for (int64_t k = 0; k < count; k++) {
        for (int which = 0; which < 2 && (which == 0 || mx_nth(tops[1], k).node); which++) {
            mx_text_format(out, "  %9s ", mx_shown_at(mx_nth(tops[which], k), "per_sd", 3).text);
            mx_add_padded(out, mx_string(mx_nth(tops[which], k), "mediator"),
                          which == 0 && mx_nth(tops[1], k).node ? width + 1 : 0);
        }
        mx_text_add(out, "\n");
    }
}

static int widest(mx_view results, const char *key) {
    int width = (int)strlen(key);
    for (int64_t k = 0; k < mx_size(results); k++)
        width = (int)mx_clamp(mx_shown_width(mx_string(mx_nth(results, k), key)), width, 40);
    return width + 2;
}

static void add_pair_list(mx_text *out, mx_view fit) {
    const mx_view results = mx_part(fit, "results");
    const int exposure = widest(results, "exposure"), outcome = widest(results, "outcome");
    mx_pair_column columns[MX_MOST_PAIR_COLUMNS];
    const int count = mx_pair_columns(results, columns);
    mx_text_format(out, "\n%-*s%-*s%7s", exposure, "exposure", outcome, "outcome", "n");
    for (int c = 0; c < count; c++)
        mx_text_format(out, " %11s", columns[c].heading.text);
    for (int64_t k = 0; k < mx_size(results); k++) {
        const mx_view entry = mx_ranked_pair(fit, k);
        mx_text_add(out, "\n");
        mx_add_padded(out, mx_string(entry, "exposure"), exposure);
        mx_add_padded(out, mx_string(entry, "outcome"), outcome);
        mx_text_format(out, "%7" PRId64, mx_count(entry, "n"));
        for (int c = 0; c < count; c++)
            mx_text_format(out, " %11s", mx_shown_in(&columns[c], entry).text);
    }
    mx_text_add(out, "\n\nq is Benjamini and Hochberg's, from the p-value before it. ");
    mx_text_add(out, mx_any_holds(results, "net")
                         ? "net is the indirect effect of all\nmediators, and the effects after it "
                           "are the leading composite's.\n"
                         : "The effects are the leading\ncomposite's indirect effects.\n");
}

static void add_many_pairs(mx_text *out, mx_view fit) {
    const mx_view permutations = mx_part_if_any(fit, "permutations");
    add_pair_list(out, fit);
    mx_text_add(out, "The strongest evidence comes first. ");
    mx_text_add(out, mx_holds(fit, "results.0.holdout")
                         ? "The tests used each pair's n training samples;\n\"its p\" is from the "
                           "held-out ones.\n"
                         : "The tests used all of each pair's n samples.\n");
    if (mx_any_holds(mx_part(fit, "results"), "exposure_sd"))
        mx_text_add(out, "Effects are per unit of the exposure, or where marked per SD of it.\n");
    if (mx_holds(fit, "clusters"))
        mx_text_add(out, "Of the tests, only the omnibus test allows for the clusters; the others "
                         "ignore them.\n");
    if (permutations.node)
        mx_text_format(out, "p_perm is from %s %s %s permutations.\n",
                       mx_holds(fit, "partial") ? "PART of" : "up to",
                       mx_grouped(mx_count(permutations, "requested")).text,
                       mx_string(permutations, "scheme"));
}

static void add_one_pair(mx_text *out, mx_view fit, mx_view entry) {
    add_tests(out, fit, entry);
    add_total_and_net(out, entry);
    add_lead(out, entry);
    add_paths(out, mx_holds(entry, "holdout") ? "In sample (training part)" : "In sample", entry);
    if (mx_holds(entry, "holdout"))
        add_judged(out, "Held out", entry, mx_part(entry, "holdout"));
    if (mx_shortlist_of(entry).node)
        mx_shortlist_text(out, entry);
    else
        add_top(out, entry);
}

static void add_notes_on_model(mx_text *out, mx_view results) {
    const mx_view entry = mx_nth(results, 0);
    const mx_family *family = mx_family_of(entry);
    if (mx_size(results) == 1) {
        add_note(out, mx_proportion_note(entry));
        add_note(out, mx_per_sd_note(entry));
        add_note(out, mx_scale_note(entry));
        add_note(out, mx_rarity_note(entry));
    } else if (family->likelihood) {
        mx_text_format(out,
                       "Effects are log %s ratios per unit of the exposure, and approximate unless "
                       "the event is rare.\n",
                       family->scale);
    } else if (mx_any_holds(results, "binary")) {
        mx_text_add(out, "Binary outcomes were fitted by a linear model; for a logistic one, use "
                         "--family binomial.\n");
    }
}

void mx_fit_text(mx_text *out, mx_view fit) {
    const mx_view results = mx_part(fit, "results"), entry = mx_nth(results, 0);
    add_inputs(out, fit);
    if (mx_size(results) > 1)
        add_many_pairs(out, fit);
    else
        add_one_pair(out, fit, entry);
    for (int64_t k = 0; k < mx_size(results) && mx_part_if_any(entry, "compare").node; k++) {
        if (mx_size(results) > 1)
            mx_add_pair_name(out, mx_nth(results, k));
        add_comparison(out, mx_part(mx_nth(results, k), "compare"));
    }
    mx_discoveries_text(out, fit);
    mx_text_add(out, "\n");
    add_notes_on_model(out, results);
    mx_text_add(out, "A composite's in-sample effects are optimistic: the weights were chosen to "
                     "make them large.\n");
    if (mx_same(mx_string(fit, "regime"), "dual"))
        mx_text_add(out, "In the dual regime they are no estimates at all.\n");
    mx_text_add(out, mx_holds(entry, "holdout") ? "Report the held-out effects.\n"
                                                : "For effects to report, use --holdout 0.3.\n");
}

void mx_scores_text(mx_text *out, mx_view scores) {
    const mx_view results = mx_part(scores, "results");
    mx_text_format(out, "Scored %s samples on %s mediators%s.\n",
                   mx_grouped(mx_count(scores, "n")).text, mx_grouped(mx_count(scores, "p")).text,
                   mx_holds(scores, "pairs_differ") ? " for the first pair; the others differ"
                                                    : "");
    for (int64_t k = 0; k < mx_size(results); k++) {
        const mx_view entry = mx_nth(results, k);
        if (!mx_holds(entry, "concordant") && !mx_holds(entry, "suppression"))
            continue;
        mx_add_pair_name(out, entry);
        mx_text_format(out, "; the fit's %s composite leads", mx_string(entry, "lead"));
        add_judged(out, "New cohort", entry, entry);
        add_note(out, mx_proportion_note(entry));
        add_note(out, mx_per_sd_note(entry));
        add_note(out, mx_scale_note(entry));
        add_note(out, mx_rarity_note(entry));
    }
}
