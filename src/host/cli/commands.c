/* The commands: each checks its operands, and makes a call or two to the library. */
#include <sys/stat.h>

#include "cli/cli.h"

static MX_STATUS expect_operands(cli_call *call, int count, const char *what) {
    if (call->operand_count < count)
        return cli_misuse(call, "maxie %s needs %s (see maxie %s --help)", call->command->name,
                          what, call->command->name);
    if (call->operand_count > count)
        return cli_misuse(call,
                          "unexpected argument '%s'; lists take commas, and globs need quotes",
                          call->operands[count]);
    return MAXIE_OK;
}

static MX_STATUS expect_flag(cli_call *call, const char *name) {
    if (cli_flag(call, name))
        return MAXIE_OK;
    return cli_misuse(call, "maxie %s needs --%s (see maxie %s --help)", call->command->name, name,
                      call->command->name);
}

/* Fits the file, or with a model scores it. */
static MX_STATUS analyse_file(cli_call *call, const char *path, const char *model,
                              maxie_result **result) {
    maxie_data *data = NULL;
    MX_TRY(maxie_data_read(call->context, path, &data));
    const maxie_status status = model ? maxie_score(call->context, model, data, result)
                                      : maxie_fit(call->context, data, result);
    maxie_data_free(data);
    return status;
}

static MX_STATUS fit_summaries(cli_call *call, maxie_result **result) {
    maxie_data *data = NULL;
    if (call->operand_count == 0)
        return cli_misuse(call, "--summaries needs the sites' files");
    MX_TRY(maxie_data_from_summaries(call->context, call->operands, call->operand_count, &data));
    const maxie_status status = maxie_fit(call->context, data, result);
    maxie_data_free(data);
    return status;
}

static maxie_status fit(cli_call *call, maxie_result **result) {
    if (call->summaries)
        return fit_summaries(call, result);
    if (cli_flag(call, "site-effects"))
        return cli_misuse(call, "--site-effects goes with --summaries; with rows, name the site's "
                                "column in --covariates");
    MX_TRY(expect_operands(call, 1, "a DATA file"));
    MX_TRY(expect_flag(call, "exposure"));
    MX_TRY(expect_flag(call, "outcome"));
    if (cli_flag(call, "save-null") && !call->out)
        return cli_misuse(call, "--save-null writes null.tsv, so it needs --out DIR");
    return analyse_file(call, call->operands[0], NULL, result);
}

static maxie_status score(cli_call *call, maxie_result **result) {
    MX_TRY(expect_operands(call, 2, "a MODEL_DIR and a DATA file"));
    MX_TRY(maxie_set(call->context, "model", call->operands[0]));
    return analyse_file(call, call->operands[1], call->operands[0], result);
}

static maxie_status inspect(cli_call *call, maxie_result **result) {
    MX_TRY(expect_operands(call, 1, "a DATA file"));
    return maxie_inspect(call->context, call->operands[0], result);
}

static maxie_status simulate(cli_call *call, maxie_result **result) {
    MX_TRY(expect_operands(call, 0, ""));
    return maxie_simulate(call->context, NULL, result);
}

static maxie_status power(cli_call *call, maxie_result **result) {
    MX_TRY(expect_operands(call, 0, ""));
    return maxie_power(call->context, result);
}

typedef maxie_status (*file_maker)(maxie_context *context, maxie_data *data, const char *path,
                                   maxie_result **result);

/* The library refuses this too, and for every input, but only once DATA has been read. */
static MX_STATUS spare_data(cli_call *call, const char *data, const char *out) {
    struct stat input, output;
    if (stat(data, &input) != 0 || stat(out, &output) != 0 || !S_ISREG(input.st_mode) ||
        input.st_dev != output.st_dev || input.st_ino != output.st_ino)
        return MAXIE_OK;
    return cli_misuse(call,
                      "writing %s would replace the input %s; choose another place for the output",
                      out, data);
}

/* Here --out is a file, not a directory for the result. */
static MX_STATUS make_file(cli_call *call, file_maker make, maxie_result **result) {
    maxie_data *data = NULL;
    MX_TRY(expect_operands(call, 1, "a DATA file"));
    MX_TRY(expect_flag(call, "out"));
    MX_TRY(spare_data(call, call->operands[0], call->out));
    call->out = NULL;
    MX_TRY(maxie_data_read(call->context, call->operands[0], &data));
    const maxie_status status = make(call->context, data, cli_flag(call, "out"), result);
    maxie_data_free(data);
    return status;
}

static maxie_status convert(cli_call *call, maxie_result **result) {
    return make_file(call, maxie_convert, result);
}

static maxie_status summarize(cli_call *call, maxie_result **result) {
    if (!call->show)
        return make_file(call, maxie_summarize, result);
    MX_TRY(expect_operands(call, 1, "a file of summaries"));
    if (call->out)
        return cli_misuse(call, "--show prints; it takes no --out");
    return maxie_summary_show(call->context, call->operands[0], result);
}

static maxie_status devices(cli_call *call, maxie_result **result) {
    MX_TRY(expect_operands(call, 0, ""));
    return maxie_devices(call->context, result);
}

static maxie_status selftest(cli_call *call, maxie_result **result) {
    MX_TRY(expect_operands(call, 0, ""));
    return maxie_selftest(call->context, result);
}

const cli_command cli_commands[] = {
    {"fit", "Find the composite mediators, and test whether any exists.",
     "  maxie fit DATA --exposure COLS --outcome COLS [FLAGS]\n  maxie fit --summaries FILE... "
     "[FLAGS]\n",
     "  maxie fit study.csv --exposure age --outcome status=case --covariates sex,site\n"
     "  maxie fit study.csv --exposure age --outcome status --holdout 0.3 --ridge cv --out "
     "results\n"
     "  maxie fit betas.tsv.gz --pheno people.csv --exposure smoker --outcome 'lipid_*' --out "
     "results\n",
     fit},
    {"inspect", "Show how the files would be read, without fitting.",
     "  maxie inspect DATA [--pheno FILE] [FLAGS]\nIt takes the flags that tell maxie fit how to "
     "read, and needs none of them.\n",
     "  maxie inspect study.csv\n"
     "  maxie inspect betas.tsv.gz --pheno people.sav --exposure smoker --outcome fev1\n",
     inspect},
    {"score", "Apply a saved fit to a new cohort.",
     "  maxie score MODEL_DIR DATA [FLAGS]\nMODEL_DIR is what maxie fit --out wrote. Its "
     "covariates are read from the new files by name.\n",
     "  maxie score results cohort2.csv --out scored\n"
     "  maxie score results cohort2.csv --exposure age --outcome status\n",
     score},
    {"simulate", "Run the paper's designs over a grid, or on your own mediators.",
     "  maxie simulate --design NAME --n LIST --p LIST [FLAGS]\n  maxie simulate --mediators-from "
     "FILE [FLAGS]\n"
     "A LIST is numbers or FROM:TO:STEP, separated by commas. Lists multiply into a grid.\n",
     "  maxie simulate --design single --n 200 --p 20,40,80 --alpha-signal 0,0.2 --out sweep\n"
     "  maxie simulate --mediators-from study.csv --exclude age --alpha-signal 0 --permutations "
     "199\n",
     simulate},
    {"power", "Find a study's power, or the samples that it needs.",
     "  maxie power --p LIST --angle LIST [--r2-exposure LIST --r2-outcome LIST] [--n LIST] "
     "[--target POWER]\n",
     "  maxie power --p 100 --angle 60 --r2-exposure 0.3 --r2-outcome 0.1 --target 0.8\n"
     "  maxie power --design angle --n 200 --p 40 --angle 55,70,84\n",
     power},
    {"summarize", "Write the summaries that a site can share in place of its records.",
     "  maxie summarize DATA --exposure COLS --outcome COLS --out FILE.mxs [FLAGS]\n  maxie "
     "summarize --show FILE.mxs\n",
     "  maxie summarize north.csv --exposure age --outcome status --covariates sex --out "
     "north.mxs\n"
     "  maxie fit --summaries north.mxs south.mxs --site-effects\n",
     summarize},
    {"convert", "Save a table's mediators as a .npy array, which loads at once.",
     "  maxie convert DATA --out FILE.npy [FLAGS]\nColumns named as exposure, outcome or "
     "covariates are left out.\n",
     "  maxie convert betas.tsv.gz --mediators-in rows --out betas.npy\n"
     "  maxie fit betas.npy --pheno people.csv --exposure smoker --outcome fev1\n",
     convert},
    {"devices", "Show what can run on this machine, or why not.", "  maxie devices\n",
     "  maxie devices --json\n", devices},
    {"selftest", "Check a back end against the reference.", "  maxie selftest [--device DEVICE]\n",
     "  maxie selftest --device cuda\n", selftest},
};
const int cli_command_count = MX_COUNT(cli_commands);
