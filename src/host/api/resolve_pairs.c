#include "api/resolve_pairs.h"

#include <stdio.h>

#define NO_ROWS "needs the samples' rows, which summaries do not have"
#define NO_NOISE "it shapes the outcome's noise, and an event has no such term"
#define UNEXCHANGEABLE "its residuals' variances differ, so samples cannot be exchanged"
#define FILE_DECIDES "the file decides it"
#define FIXED_SAMPLES \
    "its samples are fixed; use maxie_fit, or give the factor's data a MAXIE_SPLIT variable"

/* clang-format off */
const mx_refused_pair mx_refused_pairs[] = {
    {MX_READS, "pheno-sheet", MX_ONLY_WITH, "pheno"},

    /* Summaries */
    {MX_FITS, "time", MX_NOT_WITH, "@summaries", "a Cox model " NO_ROWS},
    {MX_FITS, "family", MX_NOT_WITH, "@summaries", "an event's model " NO_ROWS},
    {MX_FITS, "@test-of-rows", MX_NOT_WITH, "@summaries", "that test " NO_ROWS},
    {MX_FITS, "marginal", MX_NOT_WITH, "@summaries", "it " NO_ROWS},
    {MX_FITS, "fdr", MX_NOT_WITH, "@summaries", "it " NO_ROWS},
    {MX_FITS, "sparse", MX_NOT_WITH, "@summaries", "it " NO_ROWS},
    {MX_FITS, "curved", MX_NOT_WITH, "@summaries", "it " NO_ROWS},
    {MX_FITS, "by-level", MX_NOT_WITH, "@summaries", "it " NO_ROWS},
    {MX_FITS, "clusters", MX_NOT_WITH, "@summaries", "it " NO_ROWS},
    {MX_FITS, "permutations", MX_NOT_WITH, "@summaries", "a permutation test " NO_ROWS},
    {MX_FITS, "blocks", MX_NOT_WITH, "@summaries", "a permutation test " NO_ROWS},
    {MX_FITS, "holdout", MX_NOT_WITH, "@summaries", "holding samples out " NO_ROWS},
    {MX_FITS, "split", MX_NOT_WITH, "@summaries", "holding samples out " NO_ROWS},
    {MX_FITS, "compare", MX_NOT_WITH, "@summaries", "holding samples out " NO_ROWS},
    {MX_FITS, "ridge=cv", MX_NOT_WITH, "@summaries", "cross-validation " NO_ROWS},
    {MX_FITS, "@lasso", MX_NEEDS, "lambda", "cross-validation " NO_ROWS, .when = "@summaries"},

    /* Events */
    {MX_FITS | MX_SCORES, "entry", MX_ONLY_WITH, "time"},
    {MX_FITS | MX_SCORES, "time", MX_NOT_WITH, "@untimed",
     "it is for a Cox model, and this one is {}"},
    {MX_FITS | MX_SCORES, "@timed", MX_NEEDS, "time",
     "the column with the time of the event or of censoring", .when = "outcome"},
    {MX_FITS | MX_SCORES, "contrast", MX_NOT_FOR, "@linear",
     "its effects are per unit of the exposure"},
    {MX_FITS | MX_SWEEPS, "@linear-test", MX_NOT_VALID, "@events",
     "it assumes a linear outcome with equal variances; use the omnibus test"},
    {MX_FITS | MX_SWEEPS, "permutations", MX_NOT_VALID, "@events",
     UNEXCHANGEABLE "; the omnibus test needs none"},
    {MX_FITS, "blocks", MX_NOT_VALID, "@events", UNEXCHANGEABLE},
    {MX_FITS, "@linear-method", MX_NOT_VALID, "@events",
     "it is defined by least squares on the outcome"},

    /* The composite */
    {MX_FITS, "ridge", MX_NOT_FOR, "@learner"},
    {MX_FITS, "sparse", MX_NOT_FOR, "@learner"},
    {MX_FITS, "lambda", MX_ONLY_WITH, "@runs-lasso",
     "it is the lasso's penalty; the ridge's is --ridge LAMBDA"},
    {MX_FITS, "sparse", MX_NOT_WITH, "ridge=cv|0", "it takes a ridge above 0, or else its own"},
    {MX_FITS, "holdout", MX_NOT_WITH, "split", "give one, not both"},

    /* A factor made beforehand */
    {MX_REUSES_FACTOR, "holdout", MX_NOT_WITH, "@factor", FIXED_SAMPLES},
    {MX_REUSES_FACTOR, "compare", MX_NEEDS, "split",
     "a factor's samples are fixed, so none can be held out now"},
    {MX_REUSES_FACTOR, "curved", MX_NOT_WITH, "@factor",
     "it adjusts the mediators for terms of the exposure; use maxie_fit"},

    /* Sweeps of events */
    {MX_SWEEPS, "prevalence", MX_ONLY_WITH, "@cases"},
    {MX_SWEEPS, "censoring-effect", MX_ONLY_WITH, "@censoring"},
    {MX_SWEEPS, "binary", MX_NOT_FOR, "@events",
     "it cuts a linear outcome, and this one is an event already"},
    {MX_SWEEPS, "sigma", MX_NOT_FOR, "@events", NO_NOISE, .when = "design=planted"},
    {MX_SWEEPS, "errors", MX_NOT_FOR, "@events", NO_NOISE, .when = "design=planted"},
    {MX_SWEEPS, "sd-ratio", MX_NOT_FOR, "@events", NO_NOISE},
    {MX_SWEEPS, "cluster-size", MX_NOT_FOR, "@events", NO_NOISE},
    {MX_SWEEPS, "methods", MX_NOT_FOR, "@events",
     "a sweep of events reports the test alone, which is the same for every method"},
    {MX_SWEEPS, "scheme=*", MX_NOT_FOR, "@events", "nothing is permuted"},
    {MX_SWEEPS, "df=*", MX_NOT_FOR, "@events", "it belongs to the cosine test"},
    {MX_SWEEPS, "engine=exact", MX_NOT_FOR, "@events", "it covers only Gaussian outcomes"},

    /* Designs. The axes that each takes are those with a default, in resolve_sweep.c. */
    {MX_SWEEPS, "signal", MX_NOT_FOR, "@papers-design"},
    {MX_SWEEPS, "signal=least", MX_NEEDS, "design=composite"},
    {MX_SWEEPS, "signal=least", MX_NEEDS, "@real-mediators", .when = "design=composite"},
    {MX_SWEEPS, "exposure-law", MX_NOT_FOR, "@unplanted"},
    {MX_SWEEPS, "mediator-law", MX_NOT_FOR, "@unplanted"},
    {MX_SWEEPS, "nonlinear", MX_NOT_FOR, "@unplanted"},
    {MX_SWEEPS, "nonlinear-x", MX_ONLY_WITH, "nonlinear", .when = "design=planted"},
    {MX_SWEEPS, "nonlinear-y", MX_ONLY_WITH, "nonlinear", .when = "design=planted"},
    {MX_SWEEPS, "icc", MX_ONLY_WITH, "cluster-size", .when = "design=planted"},
    {MX_SWEEPS, "exposed", MX_NOT_WITH, "exposure-law", "it makes the exposure binary"},
    {MX_SWEEPS, "exposed", MX_NOT_WITH, "nonlinear=exposure|covariate",
     "it makes the exposure binary, which of --nonlinear allows only group"},
    {MX_SWEEPS, "cluster-size", MX_NOT_WITH, "exposure-law=uniform",
     "a uniform exposure cannot be drawn in clusters"},
    {MX_SWEEPS, "design=dense|planted", MX_NOT_WITH, "@real-mediators",
     "it draws the mediators from the exposure, so it cannot use real ones"},
    {MX_SWEEPS, "engine=exact", MX_NOT_WITH, "@real-mediators",
     "it cannot use real mediators; use --engine data"},
    {MX_SWEEPS, "n", MX_NOT_WITH, "@real-mediators", FILE_DECIDES},
    {MX_SWEEPS, "p", MX_NOT_WITH, "@real-mediators", FILE_DECIDES},
    {MX_SWEEPS, "rho", MX_NOT_WITH, "@real-mediators", FILE_DECIDES},

    /* Power */
    {MX_PLANS_POWER, "@power", MX_NOT_WITH, "family",
     "it describes a study by shares of variance, which an event does not have; use maxie simulate "
     "--family {}, with a list for --n"},
    {MX_PLANS_POWER, "@power", MX_NOT_WITH, "design=overlap|planted|composite",
     "that design has no fixed angle; use maxie simulate"},
    {MX_PLANS_POWER, "r2-exposure", MX_NEEDS, "r2-outcome", "the two go together"},
    {MX_PLANS_POWER, "r2-outcome", MX_NEEDS, "r2-exposure", "the two go together"},
    {MX_PLANS_POWER, "@test-of-rows", MX_NEEDS, "p", "its power comes from drawn data"},
};
/* clang-format on */
const int mx_refused_pair_count = MX_COUNT(mx_refused_pairs);

static const struct {
    const char *words;
    bool wants_other;
} relations[] = {[MX_NOT_WITH] = {"does not go with"},
                 [MX_NOT_FOR] = {"does not apply to"},
                 [MX_NOT_VALID] = {"is not valid for"},
                 [MX_ONLY_WITH] = {"goes with", true},
                 [MX_NEEDS] = {"needs", true}};

static mx_phrase filled_in(const char *text, mx_word value) {
    const char *gap = strstr(text, "{}");
    mx_phrase filled;
    if (gap)
        (void)snprintf(filled.text, sizeof filled.text, "%.*s%s%s", (int)(gap - text), text,
                       value.text, gap + 2);
    else
        (void)snprintf(filled.text, sizeof filled.text, "%s", text);
    return filled;
}

static MX_STATUS check_row(maxie_context *context, const mx_situation *situation,
                           const mx_refused_pair *row) {
    const mx_term_state term = mx_state_of_term(context, situation, row->term);
    if (!term.holds || (row->when && !mx_state_of_term(context, situation, row->when).holds))
        return MAXIE_OK;
    const mx_term_state other = mx_state_of_term(context, situation, row->other);
    if (other.holds == relations[row->relation].wants_other)
        return MAXIE_OK;
    return MX_MISUSE(context, "%s %s %s%s%s", filled_in(term.spelling.text, term.value).text,
                     relations[row->relation].words,
                     filled_in(other.spelling.text, other.value).text, row->reason ? ": " : "",
                     row->reason ? filled_in(row->reason, other.value).text : "");
}

maxie_status mx_refuse_pairs(maxie_context *context, mx_situation situation) {
    for (int r = 0; r < mx_refused_pair_count; r++)
        if (mx_refused_pairs[r].works & situation.work)
            MX_TRY(check_row(context, &situation, &mx_refused_pairs[r]));
    return MAXIE_OK;
}
