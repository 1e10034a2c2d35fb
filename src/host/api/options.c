#include "api/options.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "core/number.h"

typedef enum {
    SWITCH,
    WHOLE,
    FRACTION,
    POSITIVE,
    PENALTY,
    SIZE,
    TEXT,
    CHOICE,
    DEVICE,
    METHOD,
    FAMILY
} option_kind;

typedef struct {
    const char *name, *value;
    option_kind kind;
    size_t offset;
    const char *commands, *help;
} option;

#define AT(field) offsetof(mx_options, field)
#define READING "fit score summarize convert"
#define CHOOSING READING " simulate"
#define COMPUTING READING " simulate power selftest devices"

static const option known[] = {
    {"exposure", "COLS", TEXT, AT(roles[MAXIE_EXPOSURE]), READING,
     "the exposures; COL=LEVEL names the level coded 1"},
    {"outcome", "COLS", TEXT, AT(roles[MAXIE_OUTCOME]), READING,
     "the outcomes; COL=LEVEL names the level coded 1"},
    {"covariates", "COLS", TEXT, AT(roles[MAXIE_COVARIATE]), CHOOSING,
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
    {"mediators-in", MX_LAYOUT_NAMES, CHOICE, AT(layout), CHOOSING,
     "how DATA is laid out (auto: by where the IDs match)"},
    {"long", "SAMPLE,MEDIATOR,VALUE", TEXT, AT(long_table), CHOOSING,
     "DATA has one row a measurement, in these columns"},
    {"where", "COL=VALUE", TEXT, AT(where), CHOOSING,
     "use only these rows of a long table, such as ins_index=0"},
    {"decimal", MX_DECIMAL_NAMES, CHOICE, AT(decimal), CHOOSING, "the decimal mark"},
    {"sheet", "NAME", TEXT, AT(sheet), CHOOSING, "the sheet of an .xlsx file (default: the first)"},
    {"keep-controls", "", SWITCH, AT(keep_controls), CHOOSING,
     "keep the samples and assays that the file marks as controls"},
    {"na", "TOKENS", TEXT, AT(na), CHOOSING,
     "more values that mean missing, such as -9, or COL=0 for one column"},
    {"missing", MX_MISSING_NAMES, CHOICE, AT(missing), CHOOSING,
     "gaps in the mediators (auto: fill in a table, fail in an array)"},
    {"max-missing", "FRACTION", FRACTION, AT(max_missing), CHOOSING,
     "drop mediators, then samples, that lack more (default 0.2)"},
    {"method", mx_method_names, METHOD, AT(method), "fit", "how the composite is chosen"},
    {"family", mx_family_names, FAMILY, AT(family), "fit simulate power",
     "the outcome's model: linear, logistic, or Cox (which --time implies); power takes only the "
     "first"},
    {"time", "COLS", TEXT, AT(roles[MAXIE_TIME]), "fit score",
     "the time of the event or of censoring, for a Cox model; one for all outcomes, or one each"},
    {"entry", "COLS", TEXT, AT(roles[MAXIE_ENTRY]), "fit score",
     "when follow-up began, on the scale of --time, as with age as the time scale"},
    {"contrast", "FROM,TO", TEXT, AT(contrast), "fit score",
     "the exposures that ratios and risk differences compare (default: its two values, or its mean "
     "and one SD more)"},
    {"tests", "NAMES", TEXT, AT(tests), "fit simulate power",
     "any of omnibus, cosine, iut (default: all in a fit; cosine and iut otherwise, but omnibus "
     "for events)"},
    {"clusters", "COL", TEXT, AT(roles[MAXIE_CLUSTERS]), "fit score",
     "samples that share this column's value, such as a person or a family, are not independent"},
    {"curved", "", SWITCH, AT(curved), "fit",
     "adjust for curvature in the exposure and covariates, and for their products"},
    {"by-level", "", SWITCH, AT(by_level), "fit",
     "in the omnibus test and --curved, let the exposure's effect differ by each level of a "
     "categorical covariate"},
    {"ridge", "LAMBDA|cv", PENALTY, AT(ridge), "fit",
     "shrink the weights; the tests stay unpenalised"},
    {"lambda", "LAMBDA", POSITIVE, AT(lambda), "fit",
     "the lasso's penalty, as in glmnet (default: cross-validated)"},
    {"folds", "N", WHOLE, AT(folds), "fit",
     "for cross-validation (default 5 for the ridge, 10 for the lasso)"},
    {"holdout", "FRACTION", FRACTION, AT(holdout), "fit",
     "fit without this share of the samples, and judge the composites on it"},
    {"split", "COL", TEXT, AT(roles[MAXIE_SPLIT]), "fit",
     "the same, by a column of train and test; COL=LEVEL names the level held out"},
    {"bootstrap", "N", WHOLE, AT(bootstrap), "fit score",
     "resamples for the intervals on new samples (default 1000)"},
    {"compare", "", SWITCH, AT(compare), "fit", "run every method that applies, on one split"},
    {"standardize", "", SWITCH, AT(standardize), "fit simulate",
     "divide each mediator by its SD; this changes a dual fit"},
    {"df", MX_DF_NAMES, CHOICE, AT(df), "fit simulate",
     "the dual test's degrees of freedom: n - 3, or the paper's n - 2"},
    {"permutations", "N", WHOLE, AT(permutations), "fit simulate",
     "permutations for the p-value (fit's default: 9999 if there are as many mediators as samples, "
     "else none)"},
    {"scheme", MX_SCHEME_NAMES, CHOICE, AT(scheme), "fit simulate", "which variable is permuted"},
    {"blocks", "COL", TEXT, AT(roles[MAXIE_BLOCKS]), "fit",
     "permute within these strata, such as site or family"},
    {"stop-after", "K", WHOLE, AT(stop_after), "fit",
     "end a pair's permutations at K exceedances; gives up p_fwer"},
    {"save-null", "", SWITCH, AT(save_null), "fit",
     "keep the permuted statistics, for null.tsv in --out"},
    {"precision", MX_PRECISION_NAMES, CHOICE, AT(precision), "fit",
     "mixed works in fp32 and refines to the fp64 answer"},
    {"verify", "", SWITCH, AT(verify), "fit",
     "compute the tests and weights again in plain loops, and report the largest difference"},
    {"site-effects", "", SWITCH, AT(site_effects), "fit",
     "with --summaries: give each site an intercept"},
    {"site", "NAME", TEXT, AT(site), "summarize", "a name for this site, stored in the file"},
    {"allow-small-site", "", SWITCH, AT(allow_small_site), "summarize",
     "go on with no more samples than columns, which can reveal individuals"},
    {"design", MX_DESIGN_NAMES, CHOICE, AT(design), "simulate power",
     "the paper's four; planted: the exposure moves a few mediators; composite: their sum drives "
     "it"},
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
    {"active", "LIST", TEXT, AT(axes[MX_ACTIVE]), "simulate",
     "planted, composite: how many mediators carry the paths (default 1)"},
    {"signal", MX_SIGNAL_NAMES, CHOICE, AT(signal), "simulate",
     "their effects agree, or cancel; least: a mix of real mediators' least components"},
    {"exposure-law", MX_EXPOSURE_LAW_NAMES, CHOICE, AT(exposure_law), "simulate",
     "planted: the exposure's distribution; skewed is lognormal"},
    {"exposed", "LIST", TEXT, AT(axes[MX_EXPOSED]), "simulate",
     "planted: make the exposure binary, with this share exposed"},
    {"mediator-law", MX_MEDIATOR_LAW_NAMES, CHOICE, AT(mediator_law), "simulate",
     "planted: the distribution of the mediators' noise; skewed is lognormal"},
    {"nonlinear", MX_NONLINEAR_NAMES, CHOICE, AT(nonlinear), "simulate",
     "planted: mediators and outcome curve with the exposure or a covariate, or its effect differs "
     "by group"},
    {"nonlinear-x", "LIST", TEXT, AT(axes[MX_NONLINEAR_X]), "simulate",
     "the SD of that term's effects on the mediators (default 0.1)"},
    {"nonlinear-y", "LIST", TEXT, AT(axes[MX_NONLINEAR_Y]), "simulate",
     "its effect on the outcome (default 0.3)"},
    {"sd-ratio", "LIST", TEXT, AT(axes[MX_SD_RATIO]), "simulate",
     "planted: how much noisier the mediators and outcome are among the exposed"},
    {"cluster-size", "LIST", TEXT, AT(axes[MX_CLUSTER_SIZE]), "simulate",
     "planted: samples in each cluster, such as a person's visits"},
    {"icc", "LIST", TEXT, AT(axes[MX_ICC]), "simulate",
     "the correlation within a cluster (default 0.5)"},
    {"duplicates", "N", WHOLE, AT(duplicates), "simulate",
     "this many samples are others assayed again, with a little noise"},
    {"r2-exposure", "LIST", TEXT, AT(r2_exposure), "power",
     "the share of the exposure's variance that the mediators explain"},
    {"r2-outcome", "LIST", TEXT, AT(r2_outcome), "power",
     "the same for the outcome, given the exposure"},
    {"target", "POWER", FRACTION, AT(target), "power", "find the n that gives this power"},
    {"errors", MX_ERROR_NAMES, CHOICE, AT(errors), "simulate",
     "their law: normal, t(5), or a shifted chi-squared(4)"},
    {"binary", "", SWITCH, AT(binary), "simulate", "cut the outcome into 0 and 1"},
    {"prevalence", "FRACTION", FRACTION, AT(prevalence), "simulate",
     "the share of 1 in a binary outcome, or of events (default 0.5)"},
    {"censoring-effect", "LIST", TEXT, AT(axes[MX_CENSORING]), "simulate",
     "cox: the log hazard ratio of censoring for a unit of the exposure (default 0)"},
    {"methods", "NAMES", TEXT, AT(methods), "simulate",
     "any of maxie, maxcor, reg-y, reg-a, dm (default maxie)"},
    {"replicates", "N", WHOLE, AT(replicates), "simulate power",
     "in each cell (default 1000; for power 20000, but 1000 for the omnibus test)"},
    {"level", "FRACTION", FRACTION, AT(level), "simulate power", "the tests' level (default 0.05)"},
    {"engine", MX_ENGINE_NAMES, CHOICE, AT(engine), "simulate",
     "draw the statistics directly, or whole data sets"},
    {"mediators-from", "FILE", TEXT, AT(mediators_from), "simulate",
     "keep these real mediators, and draw only the exposure and outcome"},
    {"write-data", "FILE", TEXT, AT(write_data), "simulate", "write the first replicate as CSV"},
    {"scores", "", SWITCH, AT(scores), "", "keep each sample's composite scores (implied by out)"},
    {"model", "DIR", TEXT, AT(model), "",
     "read this saved fit's covariates too, where the files have them"},
    {"command", "TEXT", TEXT, AT(origin.command), "", "the call to record in the result"},
    {"device", MX_DEVICE_NAMES, DEVICE, AT(device), COMPUTING,
     "where to compute; cuda:N picks a GPU"},
    {"threads", "N", WHOLE, AT(resources.threads), COMPUTING,
     "CPU threads (default: all available)"},
    {"memory", "SIZE", SIZE, AT(resources.memory), COMPUTING,
     "a cap on memory, such as 2G (default: what is free)"},
    {"seed", "N", WHOLE, AT(origin.seed), COMPUTING, "the seed of every random draw (default 1)"},
    {"out", "PATH", TEXT, AT(out), READING " simulate power",
     "the directory for the result's files, or the one file that the command makes"},
    {"panel", "SIZE", SIZE, AT(resources.panel), "fit",
     "tuning: the most of the mediators to handle at once"},
    {"block", "N", WHOLE, AT(resources.block), "fit simulate power",
     "tuning: the permutations or replicates to handle at once"},
    {"gpu-from", "FLOPS", WHOLE, AT(device.gpu_from), "fit simulate power",
     "tuning: the work for each thread from which auto looks for a GPU (default 5e10)"},
};

_Static_assert(MX_COUNT(known) <= MX_MOST_OPTIONS, "raise MX_MOST_OPTIONS");

void mx_options_default(maxie_context *context, mx_options *options) {
    *options = (mx_options){.texts = mx_pool_of(context),
                            .device = {MX_DEVICE_AUTO, MX_UNSET, INT64_C(50000000000)},
                            .origin.seed = 1,
                            .max_missing = 0.2,
                            .method = &mx_methods[0],
                            .family = &mx_families[0],
                            .permutations = MX_UNSET,
                            .bootstrap = 1000,
                            .replicates = MX_UNSET,
                            .prevalence = 0.5,
                            .level = 0.05};
}

const char *maxie_option(int64_t index, maxie_option_field field) {
    if (index < 0 || index >= MX_COUNT(known))
        return NULL;
    switch (field) {
    case MAXIE_OPTION_NAME: return known[index].name;
    case MAXIE_OPTION_VALUE: return known[index].value;
    case MAXIE_OPTION_HELP: return known[index].help;
    case MAXIE_OPTION_COMMANDS: return known[index].commands;
    }
    return NULL;
}

static const option *find_option(const char *name) {
    for (int64_t i = 0; i < MX_COUNT(known); i++)
        if (mx_same(known[i].name, name))
            return &known[i];
    return NULL;
}

bool mx_is_given(const mx_options *options, const char *name) {
    return options->given[find_option(name) - known];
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

static bool parse_device(const char *text, mx_device_choice *device) {
    if (mx_starts(text, "cuda:")) {
        device->kind = MX_DEVICE_CUDA;
        return parse_whole(text + 5, &device->gpu) && device->gpu < INT32_MAX;
    }
    const int kind = mx_choice_number(MX_DEVICE_NAMES, text);
    device->kind = (mx_device_kind)kind;
    device->gpu = MX_UNSET;
    return kind != MX_UNSET;
}

static bool parse_value(mx_options *options, const option *which, const char *text) {
    void *field = (char *)options + which->offset;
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
        *(int *)field = mx_choice_number(which->value, text);
        return *(int *)field != MX_UNSET;
    case DEVICE: return parse_device(text, field);
    case METHOD: options->method = mx_find_method(text); return options->method != NULL;
    case FAMILY: options->family = mx_find_family(text); return options->family != NULL;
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
    const char *names[MX_COUNT(known)];
    for (int64_t i = 0; i < MX_COUNT(known); i++)
        names[i] = known[i].name;
    return MX_FAIL(context, MAXIE_ERROR_USAGE, "there is no option '%s'%s", name,
                   mx_suggestion(name, names, MX_COUNT(known)).text);
}

maxie_status maxie_set(maxie_context *context, const char *name, const char *value) {
    MX_REQUIRE(context, name && value);
    const option *which = find_option(name);
    if (!which)
        return refuse_unknown(context, name);
    mx_options changed = *context->options;
    if (!parse_value(&changed, which, value))
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "--%s takes %s, not '%s'", name,
                       expectation(which), value);
    if (which->kind == TEXT)
        MX_TRY(mx_pool_string(&changed.texts, value,
                              (const char **)((char *)&changed + which->offset)));
    changed.given[which - known] = true;
    *context->options = changed;
    context->resources = changed.resources;
    return MAXIE_OK;
}
