#include "core/settings.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "core/context.h"
#include "core/number.h"

typedef enum { SWITCH, WHOLE, FRACTION, POSITIVE, PENALTY, SIZE, TEXT, CHOICE, DEVICE } option_kind;

typedef struct {
    const char *name, *value;
    option_kind kind;
    size_t offset;
    const char *commands, *help;
} option;

#define AT(field) offsetof(mx_settings, field)
#define READING "fit score summarize convert"
#define CHOOSING READING " simulate"
#define COMPUTING READING " simulate power selftest devices"

static const option options[] = {
    {"exposure", "COLS", TEXT, AT(exposure), READING,
     "the exposures; COL=LEVEL names the level coded 1"},
    {"outcome", "COLS", TEXT, AT(outcome), READING,
     "the outcomes; COL=LEVEL names the level coded 1"},
    {"covariates", "COLS", TEXT, AT(covariates), CHOOSING,
     "columns to adjust for, numeric or text"},
    {"categorical", "COLS", TEXT, AT(categorical), CHOOSING, "covariates whose numbers are codes"},
    {"mediators", "COLS", TEXT, AT(mediators), CHOOSING,
     "use only these (default: every other numeric column)"},
    {"exclude", "COLS", TEXT, AT(exclude), CHOOSING, "columns that are no mediators"},
    {"pheno", "FILE", TEXT, AT(pheno), CHOOSING,
     "the table of exposures, outcomes and covariates, if not in DATA"},
    {"id", "COL", TEXT, AT(id), CHOOSING,
     "the sample ID column, or DATA_COL,PHENO_COL (default: detected)"},
    {"by-position", "", SWITCH, AT(by_position), CHOOSING,
     "pair the samples of DATA and --pheno in order, not by ID"},
    {"mediators-in", "auto|rows|columns", CHOICE, AT(layout), CHOOSING,
     "how DATA is laid out (auto: by where the IDs match)"},
    {"long", "SAMPLE,MEDIATOR,VALUE", TEXT, AT(long_table), CHOOSING,
     "DATA has one row a measurement, in these columns"},
    {"where", "COL=VALUE", TEXT, AT(where), CHOOSING,
     "use only these rows of a long table, such as ins_index=0"},
    {"decimal", "auto|point|comma", CHOICE, AT(decimal), CHOOSING, "the decimal mark"},
    {"sheet", "NAME", TEXT, AT(sheet), CHOOSING, "the sheet of an .xlsx file (default: the first)"},
    {"keep-controls", "", SWITCH, AT(keep_controls), CHOOSING,
     "keep the samples and assays that the file marks as controls"},
    {"na", "TOKENS", TEXT, AT(na), CHOOSING,
     "more values that mean missing, such as -9, or COL=0 for one column"},
    {"missing", "auto|fill|drop|fail", CHOICE, AT(missing), CHOOSING,
     "gaps in the mediators (auto: fill in a table, fail in an array)"},
    {"max-missing", "FRACTION", FRACTION, AT(max_missing), CHOOSING,
     "drop mediators, then samples, that lack more (default 0.2)"},
    {"method", "maxie|maxcor|reg-y|reg-a|dm|lasso-a|lasso-y", CHOICE, AT(method), "fit",
     "how the composite is chosen"},
    {"ridge", "LAMBDA|cv", PENALTY, AT(ridge), "fit",
     "shrink the weights; the tests stay unpenalised"},
    {"lambda", "LAMBDA", POSITIVE, AT(lambda), "fit",
     "the lasso's penalty, as in glmnet (default: cross-validated)"},
    {"folds", "N", WHOLE, AT(folds), "fit",
     "for cross-validation (default 5 for the ridge, 10 for the lasso)"},
    {"holdout", "FRACTION", FRACTION, AT(holdout), "fit",
     "fit without this share of the samples, and judge the composites on it"},
    {"split", "COL", TEXT, AT(split), "fit",
     "the same, by a column of train and test; COL=LEVEL names the level held out"},
    {"bootstrap", "N", WHOLE, AT(bootstrap), "fit score",
     "resamples for the intervals on new samples (default 1000)"},
    {"compare", "", SWITCH, AT(compare), "fit", "run every method that applies, on one split"},
    {"standardize", "", SWITCH, AT(standardize), "fit simulate",
     "divide each mediator by its SD; this changes a dual fit"},
    {"df", "exact|paper", CHOICE, AT(df), "fit simulate",
     "the dual test's degrees of freedom: n - 3, or the paper's n - 2"},
    {"permutations", "N", WHOLE, AT(permutations), "fit simulate",
     "permutations for the p-value (fit's default: 9999 if there are as many mediators as samples, "
     "else "
     "none)"},
    {"scheme", "exposure|outcome", CHOICE, AT(scheme), "fit simulate",
     "which variable is permuted"},
    {"blocks", "COL", TEXT, AT(blocks), "fit",
     "permute within these strata, such as site or family"},
    {"stop-after", "K", WHOLE, AT(stop_after), "fit",
     "end a pair's permutations at K exceedances; gives up p_fwer"},
    {"save-null", "", SWITCH, AT(save_null), "fit",
     "keep the permuted statistics, for null.tsv in --out"},
    {"precision", "auto|double|mixed", CHOICE, AT(precision), "fit",
     "mixed works in fp32 and refines to the fp64 answer"},
    {"verify", "", SWITCH, AT(verify), "fit",
     "run the reference too, and report the largest difference"},
    {"site-effects", "", SWITCH, AT(site_effects), "fit",
     "with --summaries: give each site an intercept"},
    {"site", "NAME", TEXT, AT(site), "summarize", "a name for this site, stored in the file"},
    {"allow-small-site", "", SWITCH, AT(allow_small_site), "summarize",
     "go on with no more samples than columns, which can reveal individuals"},
    {"design", "single|overlap|angle|dense", CHOICE, AT(design), "simulate power",
     "one of the paper's designs"},
    {"n", "LIST", TEXT, AT(axes[MX_N]), "simulate power", "samples"},
    {"p", "LIST", TEXT, AT(axes[MX_P]), "simulate power", "mediators"},
    {"rho", "LIST", TEXT, AT(axes[MX_RHO]), "simulate",
     "the correlation of neighbouring mediators (default: the paper's, as below)"},
    {"tau", "LIST", TEXT, AT(axes[MX_TAU]), "simulate", "the direct effect"},
    {"sigma", "LIST", TEXT, AT(axes[MX_SIGMA]), "simulate",
     "the SD of the exposure's and the outcome's errors"},
    {"alpha-signal", "LIST", TEXT, AT(axes[MX_ALPHA]), "simulate",
     "the strength of the exposure path"},
    {"beta-signal", "LIST", TEXT, AT(axes[MX_BETA]), "simulate",
     "the strength of the outcome path"},
    {"overlap", "LIST", TEXT, AT(axes[MX_OVERLAP]), "simulate",
     "the share of their mediators that the paths have in common"},
    {"angle", "LIST", TEXT, AT(axes[MX_ANGLE]), "simulate power",
     "the angle between the paths, in degrees"},
    {"r2-exposure", "LIST", TEXT, AT(r2_exposure), "power",
     "the share of the exposure's variance that the mediators explain"},
    {"r2-outcome", "LIST", TEXT, AT(r2_outcome), "power",
     "the same for the outcome, given the exposure"},
    {"target", "POWER", FRACTION, AT(target), "power", "find the n that gives this power"},
    {"errors", "gaussian|t|skewed", CHOICE, AT(errors), "simulate",
     "their law: normal, t(5), or a shifted chi-squared(4)"},
    {"binary", "", SWITCH, AT(binary), "simulate", "cut the outcome into 0 and 1"},
    {"prevalence", "FRACTION", FRACTION, AT(prevalence), "simulate",
     "the share of 1 in a binary outcome (default 0.5)"},
    {"methods", "NAMES", TEXT, AT(methods), "simulate",
     "any of maxie, maxcor, reg-y, reg-a, dm (default maxie)"},
    {"replicates", "N", WHOLE, AT(replicates), "simulate power",
     "in each cell (default 1000; for power 20000)"},
    {"level", "FRACTION", FRACTION, AT(level), "simulate power", "the tests' level (default 0.05)"},
    {"engine", "auto|exact|data", CHOICE, AT(engine), "simulate",
     "draw the statistics directly, or whole data sets"},
    {"mediators-from", "FILE", TEXT, AT(mediators_from), "simulate",
     "keep these real mediators, and draw only the exposure and outcome"},
    {"write-data", "FILE", TEXT, AT(write_data), "simulate", "write the first replicate as CSV"},
    {"scores", "", SWITCH, AT(scores), "", "keep each sample's composite scores (implied by out)"},
    {"model", "DIR", TEXT, AT(model), "",
     "read this saved fit's covariates too, where the files have them"},
    {"command", "TEXT", TEXT, AT(command), "", "the call to record in the result"},
    {"device", "auto|cpu|cuda|reference", DEVICE, AT(device), COMPUTING,
     "where to compute; cuda:N picks a GPU"},
    {"threads", "N", WHOLE, AT(threads), COMPUTING, "CPU threads (default: all available)"},
    {"memory", "SIZE", SIZE, AT(memory), COMPUTING,
     "a cap on memory, such as 2G (default: what is free)"},
    {"seed", "N", WHOLE, AT(seed), COMPUTING, "the seed of every random draw (default 1)"},
    {"out", "PATH", TEXT, AT(out), READING " simulate power",
     "the directory for the result's files, or the one file that the command makes"},
    {"panel", "SIZE", SIZE, AT(panel), "fit",
     "tuning: the most of the mediators to handle at once"},
    {"block", "N", WHOLE, AT(block), "fit simulate",
     "tuning: the permutations or replicates to handle at once"},
    {"gpu-from", "FLOPS", WHOLE, AT(gpu_from), "fit simulate",
     "tuning: the work from which auto looks for a GPU (default 2e11)"},
};

void mx_settings_default(mx_settings *settings) {
    *settings = (mx_settings){.gpu = MX_UNSET,
                              .seed = 1,
                              .max_missing = 0.2,
                              .permutations = MX_UNSET,
                              .bootstrap = 1000,
                              .replicates = MX_UNSET,
                              .prevalence = 0.5,
                              .level = 0.05,
                              .gpu_from = INT64_C(200000000000)};
}

const char *maxie_option(int64_t index, maxie_option_field field) {
    if (index < 0 || index >= MX_COUNT(options))
        return NULL;
    switch (field) {
    case MAXIE_OPTION_NAME: return options[index].name;
    case MAXIE_OPTION_VALUE: return options[index].value;
    case MAXIE_OPTION_HELP: return options[index].help;
    case MAXIE_OPTION_COMMANDS: return options[index].commands;
    }
    return NULL;
}

static const option *find_option(const char *name) {
    for (int64_t i = 0; i < MX_COUNT(options); i++)
        if (mx_same(options[i].name, name))
            return &options[i];
    return NULL;
}

mx_choice mx_choice_name(const char *option_name, int choice) {
    mx_choice name = {{0}};
    const option *found = find_option(option_name);
    const char *at = found ? found->value : "";
    for (; choice > 0 && *at; at++)
        choice -= *at == '|';
    memcpy(name.text, at, (size_t)mx_min((int64_t)strcspn(at, "|"), sizeof name.text - 1));
    return name;
}

int mx_choice_number(const char *option_name, const char *name) {
    for (int choice = 0;; choice++) {
        const mx_choice candidate = mx_choice_name(option_name, choice);
        if (!candidate.text[0])
            return MX_UNSET;
        if (mx_same(candidate.text, name))
            return choice;
    }
}

/* Takes 1e6 as well as 1000000. */
static bool parse_whole(const char *text, int64_t *value) {
    char *end = NULL;
    errno = 0;
    *value = strtoll(text, &end, 10);
    if (end > text && !*end)
        return errno == 0 && *value >= 0;
    double real = 0;
    if (!mx_parse_number(text, &real) || real < 0 || real > 9e15 || real != floor(real))
        return false;
    *value = (int64_t)real;
    return true;
}

static bool parse_size(const char *text, int64_t *bytes) {
    static const char units[] = "KMGT";
    double value = 0;
    const char *rest = mx_scan_number(text, text + strlen(text), '.', &value);
    rest += *rest == ' ';
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit) {
        value = ldexp(value, 10 * (int)(unit - units + 1));
        rest += rest[1] == 'i' ? 2 : 1;
    }
    rest += toupper((unsigned char)*rest) == 'B';
    if (*rest || !(value >= 1 && value < 4e18))
        return false;
    *bytes = (int64_t)value;
    return true;
}

static bool parse_device(mx_settings *settings, const char *text) {
    const bool numbered = mx_starts(text, "cuda:");
    settings->gpu = MX_UNSET;
    settings->device = numbered ? MX_DEVICE_CUDA : mx_choice_number("device", text);
    return numbered ? parse_whole(text + 5, &settings->gpu) && settings->gpu < INT32_MAX
                    : settings->device != MX_UNSET;
}

static bool parse_value(mx_settings *settings, const option *which, const char *text) {
    void *field = (char *)settings + which->offset;
    double *real = field;
    switch (which->kind) {
    case SWITCH:
        *(bool *)field = mx_same(text, "true");
        return mx_same(text, "true") || mx_same(text, "false");
    case WHOLE: return parse_whole(text, field);

    case FRACTION: return mx_parse_number(text, real) && *real >= 0 && *real <= 1;
    case POSITIVE: return mx_parse_number(text, real) && *real > 0;
    case PENALTY:
        *real = MX_RIDGE_CV;
        return mx_same(text, "cv") || (mx_parse_number(text, real) && *real >= 0 && *real < 1e100);
    case SIZE: return parse_size(text, field);
    case CHOICE:
        *(int *)field = mx_choice_number(which->name, text);
        return *(int *)field != MX_UNSET;
    case DEVICE: return parse_device(settings, text);
    default: return *text != '\0';
    }
}

static const char *expectation(const option *which) {
    switch (which->kind) {
    case SWITCH: return "true or false";
    case WHOLE: return "a whole number, 0 or more";

    case FRACTION: return "a fraction from 0 to 1";
    case POSITIVE: return "a number above 0";
    case PENALTY: return "cv, or a number that is 0 or more";
    case SIZE: return "a size such as 500M or 2G";
    default: return which->value;
    }
}

static MX_STATUS refuse_unknown(maxie_context *context, const char *name) {
    const char *names[MX_COUNT(options)];
    for (int64_t i = 0; i < MX_COUNT(options); i++)
        names[i] = options[i].name;
    return MX_FAIL(context, MAXIE_ERROR_USAGE, "there is no option '%s'%s", name,
                   mx_suggestion(name, names, MX_COUNT(options)).text);
}

maxie_status maxie_set(maxie_context *context, const char *name, const char *value) {
    MX_REQUIRE(context, name && value);
    const option *which = find_option(name);
    if (!which)
        return refuse_unknown(context, name);
    mx_settings changed = context->settings;
    if (!parse_value(&changed, which, value))
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "--%s takes %s, not '%s'", name,
                       expectation(which), value);
    if (which->kind == TEXT)
        MX_TRY(mx_pool_string(&context->setting_strings, value,
                              (const char **)((char *)&changed + which->offset)));
    context->settings = changed;
    return MAXIE_OK;
}
