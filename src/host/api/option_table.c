#include "api/option_table.h"

#define AT(field) offsetof(mx_options, field)
#define READING "fit score summarize convert inspect"
#define CHOOSING READING " simulate"
#define COMPUTING "fit score summarize convert simulate power selftest devices"

/* In the order of the help, where the options that most studies need come first. */
const mx_option mx_known_options[] = {
    {"exposure", "COLS", TEXT, AT(roles[MAXIE_EXPOSURE]), READING,
     "the exposures; COL=LEVEL names the level coded 1", .opens_group = "The study"},
    {"outcome", "COLS", TEXT, AT(roles[MAXIE_OUTCOME]), READING,
     "the outcomes; COL=LEVEL names the level coded 1"},
    {"covariates", "COLS", TEXT, AT(roles[MAXIE_COVARIATE]), CHOOSING,
     "columns to adjust for, numeric or text"},
    {"pheno", "FILE", TEXT, AT(pheno), CHOOSING,
     "the table of exposures, outcomes and covariates, if not in DATA"},
    {"clusters", "COL", TEXT, AT(roles[MAXIE_CLUSTERS]), "fit score inspect",
     "samples that share this column's value, such as a person or a family, are not independent"},
    {"out", "PATH", TEXT, AT(out), "fit score summarize convert simulate power",
     "the directory for the result's files, or the one file that the command makes"},
    {"details", "", SWITCH, AT(details), "fit",
     "follow the summary with every test, both composites and the held-out figures"},

    {"design", MX_DESIGN_NAMES, CHOICE, AT(design), "simulate power",
     "the paper's four; planted: the exposure moves a few mediators; composite: their sum drives "
     "it",
     .opens_group = "The design"},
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
    {"mediators-from", "FILE", TEXT, AT(mediators_from), "simulate",
     "keep these real mediators, and draw only the exposure and outcome"},

    {"active", "LIST", TEXT, AT(axes[MX_ACTIVE]), "simulate",
     "planted, composite: how many mediators carry the paths (default 1)",
     .opens_group = "Planted and composite designs"},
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

    {"replicates", "N", WHOLE, AT(replicates), "simulate power",
     "in each cell (default 1000; for power 20000, but 1000 for the omnibus test)",
     .opens_group = "The sweep"},
    {"level", "FRACTION", FRACTION, AT(level), "simulate power", "the tests' level (default 0.05)"},
    {"methods", "NAMES", TEXT, AT(methods), "simulate",
     "any of maxie, maxcor, reg-y, reg-a, dm (default maxie)"},
    {"engine", MX_ENGINE_NAMES, CHOICE, AT(engine), "simulate",
     "draw the statistics directly, or whole data sets"},
    {"errors", MX_ERROR_NAMES, CHOICE, AT(errors), "simulate",
     "their law: normal, t(5), or a shifted chi-squared(4)"},
    {"write-data", "FILE", TEXT, AT(write_data), "simulate", "write the first replicate as CSV"},

    {"fdr", "LEVEL", FRACTION, AT(fdr), "fit",
     "test each mediator, and list the discoveries at this false discovery rate, such as 0.05",
     .opens_group = "Which mediators, and how well they do in new samples"},
    {"marginal", "", SWITCH, AT(marginal), "fit",
     "also test the mediators one at a time, which does not separate correlated ones; it implies "
     "--fdr 0.05"},
    {"sparse", "K|cv", PANEL_SIZE, AT(sparse), "fit",
     "make the composite of K mediators, or of as many as cross-validation chooses; the tests stay "
     "as they are"},
    {"holdout", "FRACTION", FRACTION, AT(holdout), "fit",
     "fit without this share of the samples, and judge the composites on it"},
    {"split", "COL", TEXT, AT(roles[MAXIE_SPLIT]), "fit inspect",
     "the same, by a column of train and test; COL=LEVEL names the level held out"},
    {"bootstrap", "N", WHOLE, AT(bootstrap), "fit score",
     "resamples for the intervals on new samples (default 1000)"},

    {"family", mx_family_names, FAMILY, AT(family), "fit simulate power",
     "the outcome's model: linear, logistic, or Cox (which --time implies); power takes only the "
     "first",
     .opens_group = "Binary and survival outcomes"},
    {"time", "COLS", TEXT, AT(roles[MAXIE_TIME]), "fit score inspect",
     "the time of the event or of censoring, for a Cox model; one for all outcomes, or one each"},
    {"entry", "COLS", TEXT, AT(roles[MAXIE_ENTRY]), "fit score inspect",
     "when follow-up began, on the scale of --time, as with age as the time scale"},
    {"contrast", "FROM,TO", TEXT, AT(contrast), "fit score",
     "the exposures that ratios and risk differences compare (default: its two values, or its mean "
     "and one SD more)"},
    {"binary", "", SWITCH, AT(binary), "simulate", "cut the outcome into 0 and 1"},
    {"prevalence", "FRACTION", FRACTION, AT(prevalence), "simulate",
     "the share of 1 in a binary outcome, or of events (default 0.5)"},
    {"censoring-effect", "LIST", TEXT, AT(axes[MX_CENSORING]), "simulate",
     "cox: the log hazard ratio of censoring for a unit of the exposure (default 0)"},

    {"mediators", "COLS", TEXT, AT(mediators), CHOOSING,
     "use only these (default: every other numeric column); a name in full is never set aside",
     .opens_group = "Columns and samples"},
    {"exclude", "COLS", TEXT, AT(exclude), CHOOSING, "columns that are no mediators"},
    {"categorical", "COLS", TEXT, AT(categorical), CHOOSING, "covariates whose numbers are codes"},
    {"numeric", "COLS", TEXT, AT(numeric), CHOOSING,
     "columns of an SPSS, Stata or SAS file to read as numbers, whatever their labels or type"},
    {"exact-levels", "", SWITCH, AT(exact_levels), CHOOSING,
     "keep apart the labels that differ only in case, spaces or Unicode form"},
    {"where", "COL=VALUE", TEXT, AT(where), CHOOSING,
     "use only these rows of DATA or --pheno; != leaves rows out, and commas join conditions"},
    {"keep-controls", "", SWITCH, AT(keep_controls), CHOOSING,
     "keep the control samples and assays, the decoys and the contaminants"},

    {"na", "TOKENS", TEXT, AT(na), CHOOSING,
     "more values that mean missing, such as -9, or COL=0 for one column, or mediators=0",
     .opens_group = "Missing values"},
    {"missing", MX_MISSING_NAMES, CHOICE, AT(missing), CHOOSING,
     "gaps in the mediators: fill gives each its expectation (auto: fill in a table, fail in an "
     "array); zero suits sparse counts"},
    {"max-missing", "FRACTION", FRACTION, AT(max_missing), CHOOSING,
     "drop mediators, then samples, that lack more (default 0.2)"},

    {"id", "COL", TEXT, AT(id), CHOOSING,
     "the sample ID column, or DATA_COL,PHENO_COL (default: detected)",
     .opens_group = "The files' layout"},
    {"id-pattern", "TEXT", TEXT, AT(id_pattern), CHOOSING,
     "where the ID stands in DATA's names for its samples, as in 'LFQ intensity {}' or '*/{}.bam'"},
    {"by-position", "", SWITCH, AT(by_position), CHOOSING,
     "pair the samples of DATA and --pheno in order, not by ID"},
    {"mediators-in", MX_LAYOUT_NAMES, CHOICE, AT(layout), CHOOSING,
     "how DATA is laid out (auto: by where the IDs match)"},
    {"long", "SAMPLE,MEDIATOR,VALUE", TEXT, AT(long_table), CHOOSING,
     "DATA has one row a measurement, in these columns"},
    {"names", "COL", TEXT, AT(names), CHOOSING,
     "the column, or the label of the row, that names the mediators (default: detected)"},
    {"header", "LINE", WHOLE, AT(header_line), CHOOSING,
     "the line of DATA that names its columns (default: detected)"},
    {"lines", "FIRST-LAST", TEXT, AT(lines), CHOOSING,
     "the lines of DATA that hold its values; without LAST, to the end (default: detected)"},
    {"sheet", "NAME", TEXT, AT(sheet), CHOOSING,
     "the sheet of an .xlsx file (default: the first with a table of numbers)"},
    {"pheno-sheet", "NAME", TEXT, AT(pheno_sheet), CHOOSING,
     "the sheet of --pheno (default: the first with the variables)"},
    {"decimal", MX_DECIMAL_NAMES, CHOICE, AT(decimal), CHOOSING, "the decimal mark"},

    {"ridge", "LAMBDA|cv", PENALTY, AT(ridge), "fit",
     "shrink the weights; the tests stay unpenalised", .opens_group = "The composite"},
    {"method", mx_method_names, METHOD, AT(method), "fit", "how the composite is chosen"},
    {"lambda", "LAMBDA", POSITIVE, AT(lambda), "fit",
     "the lasso's penalty, as in glmnet (default: cross-validated)"},
    {"folds", "N", WHOLE, AT(folds), "fit",
     "for cross-validation (default 5 for the ridge, 10 for the lasso and --sparse)"},
    {"compare", "", SWITCH, AT(compare), "fit", "run every method that applies, on one split"},
    {"standardize", "", SWITCH, AT(standardize), "fit simulate",
     "divide each mediator by its SD; this changes a dual fit"},

    {"tests", "NAMES", TEXT, AT(tests), "fit simulate power",
     "any of omnibus, cosine, iut (default: all in a fit; cosine and iut otherwise, but omnibus "
     "for events)",
     .opens_group = "The tests"},
    {"net", "", SWITCH, AT(net), "fit",
     "find the net effect of wide data and events even with over 16 pairs, or without the omnibus "
     "test; each pair then costs a model of its own"},
    {"curved", "", SWITCH, AT(curved), "fit",
     "adjust for curvature in the exposure and covariates, and for their products"},
    {"by-level", "", SWITCH, AT(by_level), "fit",
     "in the omnibus test and --curved, let the exposure's effect differ by each level of a "
     "categorical covariate"},
    {"df", MX_DF_NAMES, CHOICE, AT(df), "fit simulate",
     "the dual test's degrees of freedom: n - 3, or the paper's n - 2"},
    {"permutations", "N", WHOLE, AT(permutations), "fit simulate",
     "permutations for the p-value (fit's default: 9999 if there are as many mediators as samples, "
     "else none)"},
    {"scheme", MX_SCHEME_NAMES, CHOICE, AT(scheme), "fit simulate", "which variable is permuted"},
    {"blocks", "COL", TEXT, AT(roles[MAXIE_BLOCKS]), "fit inspect",
     "permute within these strata, such as site or family"},
    {"stop-after", "K", WHOLE, AT(stop_after), "fit",
     "end a pair's permutations at K exceedances; gives up p_fwer"},
    {"save-null", "", SWITCH, AT(save_null), "fit",
     "keep the permuted statistics, for null.tsv in --out"},

    {"site", "NAME", TEXT, AT(site), "summarize", "a name for this site, stored in the file",
     .opens_group = "Several sites"},
    {"site-effects", "", SWITCH, AT(site_effects), "fit",
     "with --summaries: give each site an intercept"},
    {"allow-small-site", "", SWITCH, AT(allow_small_site), "summarize",
     "go on with no more samples than columns, which can reveal individuals"},

    {"seed", "N", WHOLE, AT(origin.seed), COMPUTING, "the seed of every random draw (default 1)",
     .opens_group = "Computing"},
    {"threads", "N", WHOLE, AT(resources.threads), COMPUTING " inspect",
     "CPU threads (default: all available)"},
    {"memory", "SIZE", SIZE, AT(resources.memory), COMPUTING " inspect",
     "a cap on memory, such as 2G (default: what is free)"},
    {"device", MX_DEVICE_NAMES, DEVICE, AT(device), COMPUTING,
     "where to compute; cuda:N picks a GPU"},
    {"precision", MX_PRECISION_NAMES, CHOICE, AT(precision), "fit",
     "mixed works in fp32 and refines to the fp64 answer"},
    {"verify", "", SWITCH, AT(verify), "fit",
     "compute the tests and weights again in plain loops, and report the largest difference"},
    {"panel", "SIZE", SIZE, AT(resources.panel), "fit",
     "tuning: the most of the mediators to handle at once"},
    {"block", "N", WHOLE, AT(resources.block), "fit simulate power",
     "tuning: the permutations or replicates to handle at once"},
    {"gpu-from", "FLOPS", WHOLE, AT(device.gpu_from), "fit simulate power",
     "tuning: the work for each thread from which auto looks for a GPU (default 5e10)"},

    {"scores", "", SWITCH, AT(scores), "", "keep each sample's composite scores (implied by out)",
     .opens_group = "For the packages"},
    {"model", "DIR", TEXT, AT(model), "",
     "read this saved fit's covariates too, where the files have them"},
    {"describe-all", "", SWITCH, AT(describes_all), "",
     "read a frame for maxie_data_inspect, with the columns that have no role"},
    {"data-name", "TEXT", TEXT, AT(data_name), "", "what messages and results call DATA"},
    {"pheno-name", "TEXT", TEXT, AT(pheno_name), "", "what they call --pheno"},
    {"command", "TEXT", TEXT, AT(origin.command), "", "the call to record in the result"},
};

const int mx_option_count = MX_COUNT(mx_known_options);
_Static_assert(MX_COUNT(mx_known_options) <= MX_MOST_OPTIONS, "raise MX_MOST_OPTIONS");

static const char *group_of(int64_t index) {
    while (!mx_known_options[index].opens_group)
        index--;
    return mx_known_options[index].opens_group;
}

const char *maxie_option(int64_t index, maxie_option_field field) {
    if (index < 0 || index >= mx_option_count)
        return NULL;
    switch (field) {
    case MAXIE_OPTION_NAME: return mx_known_options[index].name;
    case MAXIE_OPTION_VALUE: return mx_known_options[index].value;
    case MAXIE_OPTION_HELP: return mx_known_options[index].help;
    case MAXIE_OPTION_COMMANDS: return mx_known_options[index].commands;
    case MAXIE_OPTION_GROUP: return group_of(index);
    }
    return NULL;
}
