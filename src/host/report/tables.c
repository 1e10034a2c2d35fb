/* A fit's TSV files. */
#include "core/number.h"
#include "io/cells.h"
#include "report/report.h"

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

maxie_status mx_write_weights(maxie_result *result, mx_file *file) {
    mx_text *out = &file->buffer;
    mx_mat weights;
    mx_word name;
    MX_TRY(mx_host_matrix(file->pool, result->data->source.x.cols, 2, &weights));
    mx_text_add(out, "exposure\toutcome\tmediator\tconcordant\tsuppression\tconcordant_per_"
                     "sd\tsuppression_per_sd\tmean\tsd\n");
    for (const mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++) {
        const mx_design *design = &pair->group->cohort.design;
        for (int which = 0; which < 2; which++)
            mx_composite_weights(&pair->composites[which], design->p, mx_column(weights, which));
        for (int64_t j = 0; j < design->p; j++) {
            start_row(
                out, pair,
                mx_mediator_name(result->data->mediator_names, mx_pick(design->cols, j), &name));
            for (int column = 0; column < 4; column++)
                mx_tsv_number(out,
                              mx_column(weights, column % 2)[j] * (column < 2 ? 1 : design->sd[j]));
            mx_tsv_number(out, design->mean[j]);
            mx_tsv_number(out, design->sd[j]);
            end_row(file);
        }
    }
    return MAXIE_OK;
}

maxie_status mx_write_scores(maxie_result *result, mx_file *file) {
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
            mx_text_add(out, result->kind == MX_RESULT_SCORES                     ? "\tnew"
                             : pair->group->cohort.sample_fates[i] == MX_HELD_OUT ? "\ttest"
                                                                                  : "\ttrain");
            end_row(file);
        }
    }
    return MAXIE_OK;
}

maxie_status mx_write_null(maxie_result *result, mx_file *file) {
    char number[MX_NUMBER_SIZE];
    mx_text_add(&file->buffer, "exposure\toutcome\tpermutation\tt\tcos\n");
    for (const mx_pair *pair = result->pairs; pair < result->pairs + result->pair_count; pair++)
        for (int64_t i = 0; i < pair->permuted.count; i++) {
            const double t = pair->permuted.null[i];
            mx_print_number((double)(i + 1), number);
            start_row(&file->buffer, pair, number);
            mx_tsv_number(&file->buffer, t);
            mx_tsv_number(&file->buffer, t / sqrt(pair->tests.df + t * t));
            end_row(file);
        }
    return MAXIE_OK;
}

static const mx_field test_fields[] = {
    {"outcome", "outcome"},
    {"n", "n"},
    {"mediators", "p"},
    {"rank", "rank"},
    {"regime", "regime"},
    {"cos", "cosine.cos"},
    {"t", "cosine.t"},
    {"df", "cosine.df"},
    {"p", "cosine.p"},
    {"p_concordant", "cosine.p_concordant"},
    {"p_suppression", "cosine.p_suppression"},
    {"neg_log10_p", "cosine.neg_log10_p"},
    {"p_iut", "iut.p"},
    {"p_alpha", "iut.p_alpha"},
    {"p_beta", "iut.p_beta"},
    {"permutations", "permutation.count"},
    {"exceedances", "permutation.exceedances"},
    {"p_permutation", "permutation.p"},
    {"se_permutation", "permutation.se"},
    {"p_permutation_concordant", "permutation.p_concordant"},
    {"p_permutation_suppression", "permutation.p_suppression"},
    {"p_fwer", "permutation.p_fwer"},
    {"partial", "permutation.partial"},
    {"q", "q"},
    {"total", "concordant.total"},
    {"indirect_concordant", "concordant.indirect"},
    {"indirect_suppression", "suppression.indirect"},
    {"index_concordant", "concordant.index"},
    {"index_suppression", "suppression.index"},
    {"lambda", "lambda"},
    {"holdout_n", "holdout.n"},
    {"holdout_indirect", "holdout.concordant.indirect"},
    {"holdout_low", "holdout.concordant.indirect_ci.0"},
    {"holdout_high", "holdout.concordant.indirect_ci.1"},
    {"holdout_index", "holdout.concordant.index"},
    {"holdout_p", "holdout.concordant.p"},
};

maxie_status mx_write_tests(maxie_result *result, mx_file *file) {
    mx_text *out = &file->buffer;
    const json_t *results = mx_at(result->json, "results");
    mx_text_add(out, "exposure");
    for (int64_t f = 0; f < MX_COUNT(test_fields); f++)
        mx_text_format(out, "\t%s", test_fields[f].heading);
    end_row(file);
    for (int64_t k = 0; k < mx_length(results); k++) {
        mx_tsv_text(out, mx_text_at(mx_item(results, k), "exposure"));
        for (int64_t f = 0; f < MX_COUNT(test_fields); f++)
            mx_tsv_field(out, mx_item(results, k), test_fields[f].path);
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

maxie_status mx_write_dropped(maxie_result *result, mx_file *file) {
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
