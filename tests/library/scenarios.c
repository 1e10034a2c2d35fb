#include "scenarios.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static maxie_status from_arrays(const scenario *plan, maxie_result **result) {
    return try_fit(plan->drawn, plan->options, result);
}

/* The exposure moves the first mediator, so the fills follow it. */
static maxie_status with_gaps(const scenario *plan, maxie_result **result) {
    const mx_mat x = plan->drawn.x;
    for (int64_t i = 0; i < x.rows; i++)
        mx_column(x, 0)[i] = 3 * mx_column(plan->drawn.exposures, 0)[i] + sin((double)i);
    for (int64_t i = 0; i < x.rows; i += 3)
        mx_column(x, i / 3 % x.cols)[i] = NAN;
    return from_arrays(plan, result);
}

static maxie_status through_a_factor(const scenario *plan, maxie_result **result) {
    const maxie_array exposures = array_of(plan->drawn.exposures),
                      outcomes = array_of(plan->drawn.outcomes);
    maxie_status status = MAXIE_OK;
    maxie_data *data = NULL;
    maxie_factor *factor = NULL;
    MX_CHECK(configure(plan->options));
    MX_CHECK(make_data(plan->drawn, &data));
    MX_CHECK(maxie_factor_create(context, data, &factor));
    MX_CHECK(maxie_factor_fit(factor, &exposures, &outcomes, result));
out:
    maxie_factor_free(factor);
    maxie_data_free(data);
    return status;
}

/* The file's name is the scenario's, in tests/fixtures. */
static maxie_status read_fixture(const scenario *plan, maxie_data **data) {
    if (chdir(SOURCE_DIR "/tests/fixtures") != 0)
        abort();
    MX_TRY(configure(plan->options));
    return maxie_data_read(context, plan->name, data);
}

static maxie_status from_file(const scenario *plan, maxie_result **result) {
    maxie_data *data = NULL;
    MX_TRY(read_fixture(plan, &data));
    const maxie_status status = maxie_fit(context, data, result);
    maxie_data_free(data);
    return status;
}

static maxie_status from_file_to_files(const scenario *plan, maxie_result **result) {
    MX_TRY(from_file(plan, result));
    return maxie_result_write(context, *result, BINARY_DIR "/scenario");
}

static maxie_status simulate(const scenario *plan, maxie_result **result) {
    maxie_status status = MAXIE_OK;
    maxie_data *data = NULL;
    MX_CHECK(configure(plan->options));
    if (plan->n > 0)
        MX_CHECK(make_data(plan->drawn, &data));
    MX_CHECK(maxie_simulate(context, data, result));
out:
    maxie_data_free(data);
    return status;
}

static maxie_status power(const scenario *plan, maxie_result **result) {
    MX_TRY(configure(plan->options));
    return maxie_power(context, result);
}

static maxie_status convert_and_fit(const scenario *plan, maxie_result **result) {
    const scenario converted = {BINARY_DIR "/gaps.npy",
                                "pheno=gaps.csv exposure=age outcome=score"};
    maxie_data *data = NULL;
    maxie_result *written = NULL;
    MX_TRY(read_fixture(plan, &data));
    const maxie_status status = maxie_convert(context, data, converted.name, &written);
    maxie_result_free(written);
    maxie_data_free(data);
    return status == MAXIE_OK ? from_file(&converted, result) : status;
}

static maxie_status score(const scenario *plan, maxie_result **result) {
    maxie_data *data = NULL;
    MX_TRY(read_fixture(plan, &data));
    const maxie_status status = maxie_score(context, "model-v1", data, result);
    maxie_data_free(data);
    return status;
}

static maxie_status summarize_and_pool(const scenario *plan, maxie_result **result) {
    const char *const paths[] = {"site-v1.mxs", BINARY_DIR "/site.mxs"};
    maxie_status status = MAXIE_OK;
    maxie_data *data = NULL, *pooled = NULL;
    maxie_result *written = NULL;
    MX_CHECK(read_fixture(plan, &data));
    MX_CHECK(maxie_summarize(context, data, paths[1], &written));
    MX_CHECK(maxie_data_from_summaries(context, paths, 2, &pooled));
    MX_CHECK(maxie_fit(context, pooled, result));
out:
    maxie_result_free(written);
    maxie_data_free(pooled);
    maxie_data_free(data);
    return status;
}

static maxie_status inspect(const scenario *plan, maxie_result **result) {
    if (chdir(SOURCE_DIR "/tests/fixtures") != 0)
        abort();
    MX_TRY(configure(plan->options));
    return maxie_inspect(context, plan->name, result);
}

/* Wells, IDs and the mediators; the phenotypes have the IDs, and the last row is a mean. */
static maxie_status fill_frame(const scenario *plan, maxie_frame *frame) {
    static const char *const ids[] = {"s0", "s1", "s2", "s3", "s4",  "s5",
                                      "s6", "s7", "s8", "s9", "s10", "Mean"};
    uint8_t uses[4];
    MX_TRY(maxie_frame_head_rows(context, frame, "Well"));
    MX_TRY(maxie_frame_assign(context, frame, MAXIE_OUTCOME, "status"));
    MX_TRY(maxie_frame_add(
        context, frame, MAXIE_EXPOSURE,
        &(maxie_column){sizeof(maxie_column), "a", plan->n, plan->drawn.exposures.data}));
    MX_TRY(maxie_frame_plan(context, frame, NULL, uses));
    for (int64_t j = 0; j < MX_COUNT(uses); j++) {
        maxie_column column = {sizeof column, "", plan->n, .labels = j == 0 ? ids : NULL};
        if (j > 0)
            column.numbers = mx_column(plan->drawn.x, j - 1);
        if (uses[j] & MAXIE_USE_CELLS)
            MX_TRY(maxie_frame_fill(context, frame, j, &column));
    }
    return MAXIE_OK;
}

static maxie_status from_frame(const scenario *plan, maxie_result **result) {
    static const char *const names[] = {"id", "m0", "m1", "m2"};
    static const char *const wells[] = {"A", "B", "C", "D", "E", "F", "G", "H", "I", "J", "K", "L"};
    const maxie_array mediators = array_of(plan->drawn.x);
    maxie_status status = MAXIE_OK;
    maxie_frame *frame = NULL;
    maxie_data *data = NULL;
    if (chdir(SOURCE_DIR "/tests/fixtures") != 0)
        abort();
    MX_CHECK(configure(plan->options));
    MX_CHECK(maxie_frame_create(context, names, (const uint8_t[]){0, 1, 1, 1}, 4, &frame));
    MX_CHECK(fill_frame(plan, frame));
    MX_CHECK(maxie_data_from_frame(context, frame, &mediators, wells, &data));
    MX_CHECK(maxie_data_record_left_out(context, data, names, 1, true));
    MX_CHECK(maxie_fit(context, data, result));
out:
    maxie_data_free(data);
    maxie_frame_free(frame);
    return status;
}

static maxie_status list_devices(const scenario *plan, maxie_result **result) {
    (void)plan;
    return maxie_devices(context, result);
}

#define COS "results.0.cosine.cos"
#define WEIGHT "results.0.suppression.top.0.weight"

static const scenario scenarios[] = {
    {"primal", "panel=300 scores=true", from_arrays, 16, 4, false, true, WEIGHT},
    {"dual", "panel=500 scores=true", from_arrays, 9, 14, false, true, WEIGHT},
    {"deficient and verified", "verify=true", from_arrays, 16, 6, true, true, COS},
    {"wide and deficient", "", from_arrays, 10, 12, true, true, COS},
    {"mixed", "precision=mixed", from_arrays, 30, 4, false, true, WEIGHT},
    {"gaps", "missing=fill max-missing=0.5 tests=cosine holdout=0.5", with_gaps, 48, 3, false, true,
     "results.0.holdout.concordant.index"},
    {"wide gaps", "missing=fill tests=cosine permutations=0", with_gaps, 10, 12, false, true, COS},
    {"permutations", "permutations=40 block=16 save-null=true", from_arrays, 16, 4, false, true,
     "results.0.permutation.p"},
    {"screened permutations", "permutations=40 stop-after=30", from_arrays, 34, 40, false, true,
     "results.0.permutation.p"},
    {"dm", "method=dm", from_arrays, 16, 4, false, true, "results.0.concordant.beta"},
    {"primal batches", "design=overlap n=12 p=4 engine=data replicates=5 block=3", simulate, 0, 0,
     false, true, "cells.0.t.mean"},
    {"dual batches", "n=6 p=9 replicates=4", simulate, 0, 0, false, true, "cells.0.t.mean"},
    {"whole replicates", "n=10 p=2 replicates=2 permutations=9", simulate, 0, 0, false, true,
     "cells.0.t.mean"},
    {"real mediators", "replicates=3 permutations=9 methods=maxie,dm", simulate, 12, 3, false, true,
     "cells.0.mean.dm.index"},
    {"exact", "n=12 p=4 replicates=5", simulate, 0, 0, false, false, "cells.0.t.mean"},
    {"power", "n=30 p=4 angle=10 replicates=20 target=0.3", power, 0, 0, false, false,
     "cells.0.needed.iut.n"},
    {"series_matrix.txt", "exposure=age outcome=status", from_file, 0, 0, false, false, COS},
    {"somascan.adat", "pheno=pheno.csv exposure=age outcome=status", from_file, 0, 0, false, false,
     COS},
    {"betas.tsv", "pheno=pheno.xlsx exposure=age outcome=status", from_file, 0, 0, false, false,
     COS},
    {"../fuzz/seeds/samples-in-rows.csv",
     "pheno=pheno.csv exposure=age outcome=status where=site!=c", from_file, 0, 0, false, false,
     COS},
    {"biobank.txt.gz",
     "long=eid,protein_id,result where=ins_index=0 pheno=v3.gct exposure=age outcome=status",
     from_file, 0, 0, false, false, COS},
    {"ridge", "ridge=0.5 holdout=0.3 bootstrap=2", from_arrays, 20, 4, false, true,
     "results.0.holdout.concordant.index"},
    {"comparison", "compare=true bootstrap=2 folds=2", from_arrays, 24, 3, false, false,
     "results.0.compare.7.holdout.index"},
    {"discoveries", "fdr=0.9 marginal=true tests=cosine verify=true", from_arrays, 24, 3, false,
     true, "results.0.selected.0.beta"},
    {"mixed net effect", "tests=cosine permutations=0 net=true verify=true", from_arrays, 23, 24,
     false, true, "results.0.net.indirect"},
    {"wide discoveries", "fdr=0.9 tests=cosine permutations=0", from_arrays, 14, 15, false, true,
     "results.0.selected.0.beta"},
    {"sparse", "sparse=cv folds=2 tests=cosine verify=true", from_arrays, 16, 4, false, true,
     "results.0.concordant.sparse.cv_index"},
    {"wide comparison", "compare=true bootstrap=2 folds=2 lambda=0.1", from_arrays, 18, 14, false,
     false, "results.0.compare.1.holdout.index"},
    {"gaps.csv", "model=model-v1 exposure=age outcome=status bootstrap=2", score, 0, 0, false,
     false, "results.0.concordant.index"},
    {"gaps.csv", "exposure=age outcome=status covariates=site site-effects=true",
     summarize_and_pool, 0, 0, false, false, COS},
    {"gaps.csv", "exclude=age", convert_and_fit, 0, 0, false, false, COS},
    {"gaps.csv", "outcome=site=a missing=zero", inspect, 0, 0, false, false, "mediators.zeros"},
    {"mediators.csv", "pheno=../library/labelled.dta outcome=status=1 covariates=site,ward",
     inspect, 0, 0, false, false, "fit.n"},
    {"frame", "pheno=pheno.csv where=site!=c", from_frame, 12, 3, false, false, COS},
    {"reference", "device=reference", from_arrays, 10, 4, true, false, COS},
    {"factor", "", through_a_factor, 12, 3, false, false, COS},
    {"devices", "", list_devices, 0, 0, false, false, "cpu.threads"},
    {"gaps.csv", "exposure=age outcome=status,score covariates=site", from_file_to_files, 0, 0,
     false, false, COS},
};

scenario scenario_number(int index) {
    scenario plan = index < MX_COUNT(scenarios) ? scenarios[index] : (scenario){0};
    if (plan.n > 0)
        plan.drawn = random_study(plan.n, plan.p, 1);
    if (plan.duplicated)
        memcpy(mx_column(plan.drawn.x, plan.p / 2), plan.drawn.x.data,
               (size_t)(plan.n * plan.p / 2) * sizeof(double));
    return plan;
}

maxie_status play(const scenario *plan, double *value) {
    maxie_status status = MAXIE_OK;
    maxie_result *result = NULL;
    const char *text = NULL;
    MX_CHECK(plan->run(plan, &result));
    MX_CHECK(maxie_result_render(context, result, MAXIE_TEXT, &text));
    MX_CHECK(maxie_result_number(context, result, plan->number, value));
out:
    maxie_result_free(result);
    return status;
}
