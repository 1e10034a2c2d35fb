/* A fit's TSV files. */
#include <stdio.h>

#include "core/number.h"
#include "io/cells.h"
#include "report/selection.h"

static void start_row(mx_text *out, const mx_pair *pair, const char *name) {
    mx_tsv_text(out, pair->exposure->name);
    mx_text_add(out, "\t");
    mx_tsv_text(out, pair->outcome->name);
    mx_text_add(out, "\t");
    mx_tsv_text(out, name);
}

static void end_row(mx_file *file) {
    mx_text_add(&file->buffer, "\n");
    mx_file_pump(file);
}

maxie_status mx_write_weights(maxie_result *result, mx_view json, mx_file *file) {
    (void)json;
    mx_text *out = &file->buffer;
    mx_mat weights;
    mx_word name;
    const bool is_sparse = result->request.sparse != 0;
    MX_TRY(mx_host_matrix(file->pool, result->data->source.x.cols, 2 + is_sparse, &weights));
    mx_text_add(out, "exposure\toutcome\tmediator\tconcordant\tsuppression\tconcordant_per_"
                     "sd\tsuppression_per_sd\tmean\tsd");
    mx_text_add(out, is_sparse ? "\tchosen_share\n" : "\n");
    for (const mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++) {
        const mx_design *design = &pair->group->cohort.design;
        for (int which = 0; which < 2; which++)
            mx_composite_weights(&pair->composites[which], design->p, mx_column(weights, which));
        if (is_sparse)
            mx_chosen_shares(pair->penalties[0].shortlist, design->p, mx_column(weights, 2));
        for (int64_t j = 0; j < design->p; j++) {
            start_row(out, pair, mx_name_in_pair(result, pair, j, &name));
            for (int column = 0; column < 4; column++)
                mx_tsv_number(out,
                              mx_column(weights, column % 2)[j] * (column < 2 ? 1 : design->sd[j]));
            mx_tsv_number(out, design->mean[j]);
            mx_tsv_number(out, design->sd[j]);
            if (is_sparse)
                mx_tsv_number(out, mx_column(weights, 2)[j]);
            end_row(file);
        }
    }
    return MAXIE_OK;
}

maxie_status mx_write_mediators(maxie_result *result, mx_view json, mx_file *file) {
    (void)json;
    mx_text *out = &file->buffer;
    const maxie_vector last = result->request.marginal ? MAXIE_MARGINAL_Q : MAXIE_INDIRECT_HIGH;
    bool *is_selected = NULL;
    mx_word name;
    MX_TRY(MX_NEW(file->pool, is_selected, result->data->source.x.cols));
    mx_text_add(out, "exposure\toutcome\tmediator\talpha\tbeta\tindirect\tp_alpha\tp_beta\tq\tneg_"
                     "log10_q\tselected\tindirect_low\tindirect_high");
    if (result->request.marginal)
        mx_text_add(out, "\tmarginal_beta\tmarginal_indirect\tmarginal_p_beta\tmarginal_q");
    mx_text_add(out, "\n");
    for (const mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++) {
        const int64_t p = pair->group->cohort.design.p;
        memset(is_selected, 0, (size_t)p * sizeof *is_selected);
        for (int64_t k = 0; k < pair->findings->count; k++)
            is_selected[pair->findings->discoveries[k].mediator] = true;
        for (int64_t j = 0; j < p; j++) {
            start_row(out, pair, mx_name_in_pair(result, pair, j, &name));
            for (maxie_vector figure = MAXIE_ALPHA; figure <= MAXIE_NEG_LOG10_Q; figure++)
                mx_tsv_number(out, mx_finding(pair->findings, figure, j));
            mx_tsv_number(out, is_selected[j]);
            for (maxie_vector figure = MAXIE_INDIRECT_LOW; figure <= last; figure++)
                mx_tsv_number(out, mx_finding(pair->findings, figure, j));
            end_row(file);
        }
    }
    return MAXIE_OK;
}

static const char *set_of(const maxie_result *result, mx_fate fate) {
    if (result->kind == MX_RESULT_SCORES)
        return "new";
    return fate == MX_HELD_OUT ? "test" : "train";
}

maxie_status mx_write_scores(maxie_result *result, mx_view json, mx_file *file) {
    (void)json;
    mx_text *out = &file->buffer;
    mx_mat scores;
    mx_word name;
    MX_TRY(mx_host_matrix(file->pool, result->data->source.x.rows, 2, &scores));
    mx_text_add(out, "exposure\toutcome\tsample\tconcordant\tsuppression\tset\n");
    for (int64_t k = 0; k < result->pair_count; k++) {
        const mx_pair *pair = &result->pairs[k];
        for (maxie_composite which = 0; which < 2; which++)
            MX_TRY(maxie_result_vector(file->pool->context, result, MAXIE_SCORES, k, which,
                                       mx_column(scores, which)));
        for (int64_t i = 0; i < scores.rows; i++) {
            if (pair->group->cohort.sample_fates[i] > MX_HELD_OUT)
                continue;
            start_row(out, pair, mx_sample_name(result->data, i, &name));
            for (int which = 0; which < 2; which++)
                mx_tsv_number(out, mx_column(scores, which)[i]);
            mx_text_format(out, "\t%s", set_of(result, pair->group->cohort.sample_fates[i]));
            end_row(file);
        }
    }
    return MAXIE_OK;
}

maxie_status mx_write_null(maxie_result *result, mx_view json, mx_file *file) {
    (void)json;
    char number[MX_NUMBER_SIZE];
    mx_text_add(&file->buffer, "exposure\toutcome\tpermutation\tt\tcos\n");
    for (const mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++)
        for (int64_t i = 0; i < pair->permuted.count; i++) {
            const double t = pair->permuted.null[i];
            mx_print_number((double)(i + 1), number);
            start_row(&file->buffer, pair, number);
            mx_tsv_number(&file->buffer, t);
            mx_tsv_number(&file->buffer, t / sqrt(pair->group->shape.df + t * t));
            end_row(file);
        }
    return MAXIE_OK;
}

static const mx_field shape_fields[] = {
    {"outcome", "outcome"}, {"n", "n"}, {"mediators", "p"}, {"rank", "rank"}, {"regime", "regime"}};

static const mx_field pair_fields[] = {
    {"permutations", "permutation.count"},
    {"exceedances", "permutation.exceedances"},
    {"p_permutation", "permutation.p"},
    {"se_permutation", "permutation.se"},
    {"p_permutation_concordant", "permutation.p_concordant"},
    {"p_permutation_suppression", "permutation.p_suppression"},
    {"p_fwer", "permutation.p_fwer"},
    {"partial", "permutation.partial"},
    {"q", "q"},
    {"neg_log10_q", "neg_log10_q"},

    {"net_indirect", "net.indirect"},
    {"net_se", "net.se"},
    {"net_low", "net.ci.0"},
    {"net_high", "net.ci.1"},
    {"net_proportion", "net.proportion"},
    {"clusters", "clusters"},
    {"lead", "lead"},
    {"indirect_concordant", "concordant.indirect"},
    {"indirect_suppression", "suppression.indirect"},
    {"index_concordant", "concordant.index"},
    {"index_suppression", "suppression.index"},
    {"lambda", "lambda"},
    {"holdout_n", "holdout.n"},
};

static const mx_field held_lead_fields[] = {
    {"holdout_indirect", "indirect"},
    {"holdout_low", "indirect_ci.0"},
    {"holdout_high", "indirect_ci.1"},
    {"holdout_index", "index"},
    {"holdout_p", "p"},
    {"neg_log10_holdout_p", "neg_log10_p"},
};

static const mx_field scale_fields[] = {{"total_low", "total.ci.0"},
                                        {"total_high", "total.ci.1"},
                                        {"exposure_sd", "exposure_sd"},
                                        {"net_indirect_per_sd", "net.indirect_per_sd"}};

static const mx_field event_fields[] = {{"events", "events"},
                                        {"time", "time"},
                                        {"entry", "entry"},
                                        {"contrast_from", "contrast.0"},
                                        {"contrast_to", "contrast.1"}};

static const mx_field held_event_fields[] = {{"holdout_ratio", "ratio_indirect"},
                                             {"holdout_ratio_low", "ratio_indirect_ci.0"},
                                             {"holdout_ratio_high", "ratio_indirect_ci.1"}};

static const mx_field net_fields[] = {
    {"net_p", "p"}, {"net_direct", "direct"}, {"net_total", "total"}, {"net_model", "model"}};

static const mx_field net_event_fields[] = {{"net_ratio", "ratio_indirect"},
                                            {"net_ratio_low", "ratio_indirect_ci.0"},
                                            {"net_ratio_high", "ratio_indirect_ci.1"}};

/* One line of tests.tsv: the headings, or a pair's values. */
typedef struct {
    mx_text *out;
    bool is_header;
} line;

static void add_fields(line to, mx_view from, const mx_field *fields, int64_t count) {
    for (int64_t f = 0; f < count; f++)
        if (to.is_header)
            mx_text_format(to.out, "\t%s", fields[f].heading);
        else
            mx_tsv_field(to.out, from, fields[f].path);
}

static void add_figure(line to, mx_view from, mx_figure figure) {
    char heading[64], path[64];
    (void)snprintf(heading, sizeof heading, "neg_log10_%s", figure.column);
    (void)snprintf(path, sizeof path, "neg_log10_%s", figure.key);
    const mx_field fields[] = {{figure.column, figure.key}, {heading, path}};
    add_fields(to, from, fields, figure.kind == MX_LOG_P ? 2 : 1);
}

static void add_test(line to, mx_view from, const mx_test *test) {
    char heading[32];
    for (const mx_figure *figure = test->figures; figure->key; figure++)
        add_figure(to, from, *figure);
    (void)snprintf(heading, sizeof heading, "q_%s", test->name);
    add_figure(to, from, (mx_figure){"q", heading, MX_LOG_P});
}

static void add_line(line to, mx_view entry) {
    mx_tsv_text(to.out, to.is_header ? "exposure" : mx_string(entry, "exposure"));
    add_fields(to, entry, shape_fields, MX_COUNT(shape_fields));
    for (int t = 0; t < mx_test_count; t++)
        add_test(to, mx_part(entry, mx_tests[t]->name), mx_tests[t]);
    add_fields(to, entry, pair_fields, MX_COUNT(pair_fields));
    add_fields(to, mx_lead_paths(entry), &(mx_field){"total", "total"}, 1);
    add_fields(to, mx_held_lead_paths(entry), held_lead_fields, MX_COUNT(held_lead_fields));
    add_fields(to, entry, scale_fields, MX_COUNT(scale_fields));
    add_fields(to, mx_held_lead_paths(entry),
               &(mx_field){"holdout_indirect_per_sd", "indirect_per_sd"}, 1);
    if (mx_part_if_any(entry, "fdr").node)
        add_fields(to, entry, &(mx_field){"discoveries", "fdr.discoveries"}, 1);
    if (mx_shortlist_of(entry).node)
        add_fields(to, mx_shortlist_of(entry), &(mx_field){"sparse_k", "k"}, 1);
    if (mx_family_of(entry)->likelihood) {
        add_fields(to, mx_held_lead_paths(entry), held_event_fields, MX_COUNT(held_event_fields));
        add_fields(to, entry, event_fields, MX_COUNT(event_fields));
        add_fields(to, mx_part(entry, "net"), net_event_fields, MX_COUNT(net_event_fields));
    }
    add_fields(to, mx_part(entry, "net"), net_fields, MX_COUNT(net_fields));
    if (mx_part_if_any(entry, "marginal").node)
        add_fields(to, entry, &(mx_field){"marginal_discoveries", "marginal.discoveries"}, 1);
}

maxie_status mx_write_tests(maxie_result *result, mx_view json, mx_file *file) {
    (void)result;
    const mx_view results = mx_part(json, "results");
    add_line((line){&file->buffer, true}, mx_nth(results, 0));
    end_row(file);
    for (int64_t k = 0; k < mx_size(results); k++) {
        add_line((line){&file->buffer, false}, mx_nth(results, k));
        end_row(file);
    }
    return MAXIE_OK;
}

/* A row names a pair only if the pairs differ in what they dropped. */
static void add_dropped(mx_file *file, bool is_sample, const char *name, mx_fate fate,
                        const mx_pair *pair) {
    mx_text *out = &file->buffer;
    mx_text_add(out, is_sample ? "sample\t" : "mediator\t");
    mx_tsv_text(out, name);
    mx_text_format(out, "\t%s\t", mx_fate_reason(fate));
    mx_tsv_text(out, pair ? pair->exposure->name : "");
    mx_text_add(out, "\t");
    mx_tsv_text(out, pair ? pair->outcome->name : "");
    end_row(file);
}

maxie_status mx_write_dropped(maxie_result *result, mx_view json, mx_file *file) {
    (void)json;
    const maxie_data *data = result->data;
    mx_word name;
    mx_text_add(&file->buffer, "kind\tname\treason\texposure\toutcome\n");
    for (int64_t i = 0; i < data->set_aside_count; i++)
        add_dropped(file, data->set_aside[i].is_sample, data->set_aside[i].name,
                    data->set_aside[i].fate, NULL);
    for (int64_t k = 0; k < (result->group_count > 1 ? result->pair_count : 1); k++) {
        const mx_cohort *cohort = &result->pairs[k].group->cohort;
        const mx_pair *pair = result->group_count > 1 ? &result->pairs[k] : NULL;
        for (int64_t i = 0; i < data->source.x.rows; i++)
            if (cohort->sample_fates[i] > MX_HELD_OUT)
                add_dropped(file, true, mx_sample_name(data, i, &name), cohort->sample_fates[i],
                            pair);
        for (int64_t j = 0; j < data->source.x.cols; j++)
            if (cohort->mediator_fates[j] != MX_USED)
                add_dropped(file, false, mx_mediator_name(data->mediator_names, j, &name),
                            cohort->mediator_fates[j], pair);
    }
    return MAXIE_OK;
}
