#include "data/non_mediators.h"

#include <ctype.h>
#include <stdio.h>

#include "data/roles.h"

enum { SHORTEST_RISE = 12, ROWS_SEEN = 1000 };

bool mx_names_a_person(const char *name) {
    if (mx_is_one_of(name, "seqn ptid rid mrn subjid usubjid subid studyid recordid caseid "
                           "personid patid studyno subjectno patientno participant patient person "
                           "proband respondent volunteer donor animal mouse rat"))
        return true;
    const mx_key first = mx_first_word(name), last = mx_last_word(name);
    return mx_key_is_one_of(&last, "id no nr num number code identifier") &&
           mx_key_is_one_of(
               &first,
               "subject subj patient participant sample record study case "
               "person respondent survey client customer external original donor animal mouse rat");
}

bool mx_names_a_sample(const char *name) {
    return mx_starts(mx_key_of(name).text, "sample");
}

bool mx_names_a_subject(const char *name) {
    return mx_id_likelihood(name, 1) == MX_SAMPLE_ID || mx_names_a_person(name);
}

#define RUN_ORDERS "runorder injectionorder acquisitionorder analysisorder"

bool mx_names_run_order(const char *name) {
    return mx_is_one_of(name, RUN_ORDERS);
}

bool mx_names_an_id(const char *name) {
    if (mx_names_a_person(name) ||
        mx_is_one_of(name, "hhid barcode samplebarcode platebarcode measurevolume"))
        return true;
    /* FreeSurfer heads the subjects with the measure's name: lh.aparc.thickness. */
    if ((mx_starts(name, "lh.aparc.") || mx_starts(name, "rh.aparc.")) && !strchr(name, '_'))
        return true;
    /* RunID, but not a protein such as cID. */
    return mx_same(mx_last_word(name).text, "id") && strlen(mx_first_word(name).text) > 2;
}

static bool starts_with_any(const char *text, const char *const *prefixes, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        if (*text == *prefixes[i] && mx_starts(text, prefixes[i]))
            return true;
    return false;
}

/* The prefixes that search engines add. Their case and their doubled underscores tell them from a
 * gene such as REV1, and an accession tells Cont_P00761 from the brain's control network. */
static bool is_decoy(const char *name) {
    static const char *const prefixes[] = {"REV__",   "CON__", "DECOY_",  "decoy_",
                                           "contam_", "cRAP-", "rev_sp|", "rev_tr|"};
    if (mx_starts(name, "Cont_"))
        return isupper((unsigned char)name[5]) && isdigit((unsigned char)name[6]);
    return starts_with_any(name, prefixes, MX_COUNT(prefixes));
}

/* nCounter's probes: POS_A(128), NEG_H. */
static bool is_control_probe(const char *name) {
    return (mx_starts(name, "POS_") || mx_starts(name, "NEG_")) && name[4] >= 'A' &&
           name[4] <= 'H' && (!name[5] || name[5] == '(');
}

static bool is_control_assay(const mx_key *key) {
    static const char *const prefixes[] = {
        "incctrl",           "extctrl",          "detctrl",          "ampctrl",
        "incubationcontrol", "extensioncontrol", "detectioncontrol", "amplificationcontrol"};
    return starts_with_any(key->text, prefixes, MX_COUNT(prefixes));
}

mx_fate mx_fate_of_feature(const char *name, bool keeps_controls) {
    /* R writes __no_feature as X__no_feature. */
    char head[sizeof(mx_key)]; /* a count may be split by taxon, after a bar */
    const char *bar = strchr(name, '|');
    if (bar)
        (void)snprintf(head, sizeof head, "%.*s", (int)(bar - name), name);
    const mx_key key = mx_key_of(bar ? head : name + mx_starts(name, "X__"));
    const bool counts_the_rest =
        mx_key_is_one_of(
            &key,
            "nofeature toolowaqual notaligned alignmentnotunique nunmapped "
            "nmultimapping nnofeature nambiguous unmapped readsunmapped ungrouped unintegrated") ||
        mx_same(name + (*name == 'X'), "__ambiguous");
    if (counts_the_rest)
        return MX_ANNOTATION;
    return !keeps_controls && (is_decoy(name) || is_control_probe(name) || is_control_assay(&key))
               ? MX_CONTROL
               : MX_USED;
}

static bool is_bookkeeping(const char *name) {
    const mx_key first = mx_first_word(name);
    return mx_key_is_one_of(&first, "qc redcap") || mx_names_an_id(name) ||
           mx_names_run_order(name);
}

/* PLINK puts these straight after IID. Anywhere else, MAT may be a protein. */
static void mark_pedigree(const char *const *names, int64_t count, uint8_t *fates) {
    bool follows_iid = false;
    for (int64_t j = 0; j < count && (j < 3 || follows_iid); j++) {
        /* In a frame, IID may have become the index. */
        follows_iid |= j + 1 < count && mx_same(names[j], "PAT") && mx_same(names[j + 1], "MAT");
        const bool is_pedigree =
            follows_iid && mx_is_one_of(names[j], "sid pat mat sex phenotype allelect "
                                                  "nmissallelect namedalleledosagesum");
        if (is_pedigree && fates[j] == MX_USED)
            fates[j] = MX_ANNOTATION;
        follows_iid = is_pedigree || mx_is_one_of(names[j], "iid");
    }
}

void mx_mark_non_mediators(const char *const *names, int64_t count, bool keeps_controls,
                           uint8_t *fates) {
    mark_pedigree(names, count, fates);
    for (int64_t j = 0; j < count; j++)
        if (fates[j] == MX_USED)
            fates[j] = is_bookkeeping(names[j]) ? MX_ANNOTATION
                                                : mx_fate_of_feature(names[j], keeps_controls);
}

bool mx_marks_decoys(const char *name) {
    /* Perseus writes a column's type before its name. */
    return mx_is_one_of(name + (mx_starts(name, "C: ") ? 3 : 0),
                        "reverse decoy isdecoy contaminant iscontaminant potentialcontaminant "
                        "onlyidentifiedbysite");
}

bool mx_is_mark(const char *cell) {
    return mx_same(cell, "+") || mx_is_one_of(cell, "true yes 1");
}

bool mx_holds_accessions(const char *name) {
    return mx_is_one_of(name, "proteinids proteingroup protein accession");
}

/* MAX and SET are genes, so no word here is a mere statistic. */
bool mx_labels_annotation(const char *label) {
    const mx_key first = mx_first_word(label), last = mx_last_word(label);
    const char *limits = "lod loq lloq uloq lql";
    if (mx_key_is_one_of(&first, limits) || mx_key_is_one_of(&last, limits))
        return true;
    return mx_is_one_of(label,
                        "unit units class classes group groups subgroup label labels factors "
                        "panel assay uniprot uniprotid olinkid success successrate occurrences "
                        "missingdatafreq missingfreq normalization normalisation assaywarning "
                        "qcwarning maxlod platelod lowestquantifiablelevel limitofdetection "
                        "lowestcs highestcs batch plate plateid box boxid boxnumber runday "
                        "sampleid samplename sampletype " RUN_ORDERS);
}

/* SD (7) is the seventh mouse on a standard diet. */
static bool is_numbered_in_brackets(const char *label) {
    enum { LONGEST_WORD = 3 };
    const char *bracket = strchr(label, '(');
    if (!bracket || strlen(mx_first_word(label).text) > LONGEST_WORD)
        return false;
    const size_t digits = strspn(bracket + 1, "0123456789");
    return digits > 0 && bracket[1 + digits] == ')';
}

/* Without the words around it, as in "Overall mean (SD)", "Mean ± SD" or "Total, n=80". */
static mx_key statistic_in(const char *label) {
    static const char *const remarks[] = {"(", "±", "+/-", " n=", " N=", " n =", " N ="};
    size_t length = strlen(label);
    if (is_numbered_in_brackets(label))
        return mx_key_of(label);
    for (int64_t i = 0; i < MX_COUNT(remarks); i++) {
        const char *remark = strstr(label, remarks[i]);
        if (remark && remark > label && (size_t)(remark - label) < length)
            length = (size_t)(remark - label);
    }
    char head[sizeof(mx_key)];
    (void)snprintf(head, sizeof head, "%.*s", (int)length, label);
    const mx_key key = mx_key_of(head), first = mx_first_word(head);
    const char *rest = key.text + strlen(first.text);
    const bool is_qualified = mx_key_is_one_of(&first, "overall group grand column cohort") &&
                              strlen(rest) > 1; /* "Group N" may be a sample */
    return is_qualified ? mx_key_of(rest) : key;
}

/* Beside another word, "media" is as likely what cells were grown in. */
#define SURE_AVERAGES "mean means average avg median mittelwert moyenne promedio"
#define AVERAGES SURE_AVERAGES " media "
#define SUMMARIES                                                                           \
    AVERAGES "sd stdev stddev standarddeviation variance sem minimum maximum total totals " \
             "grandtotal sum overall "

bool mx_names_a_summary(const char *label) {
    const mx_key statistic = statistic_in(label);
    return mx_key_is_one_of(&statistic, SUMMARIES);
}

bool mx_may_name_a_summary(const char *label) {
    const mx_key statistic = statistic_in(label);
    return mx_key_is_one_of(&statistic, SUMMARIES "min max n count se cv var std range iqr q1 q3 "
                                                  "ds numberofvalues stddeviation");
}

bool mx_names_an_average(const char *label) {
    /* Every sample's ID is asked about, and most show at once that they are none. */
    if (!strpbrk(label, "vVmM") || !strpbrk(label, "aAeE"))
        return false;
    const mx_key statistic = statistic_in(label);
    return mx_key_is_one_of(&statistic, AVERAGES);
}

bool mx_has_digit(const char *label) {
    return strpbrk(label, "0123456789") != NULL;
}

/* Whether nothing is left but a number, once the word is taken away. */
static bool only_numbers(const char *label, const mx_key *word) {
    const mx_key key = mx_key_of(label);
    size_t letters = 0;
    for (const char *at = key.text; *at; at++)
        letters += !isdigit((unsigned char)*at);
    return mx_has_digit(label) && letters <= strlen(word->text);
}

mx_statistic_label mx_statistic_in_label(const char *label) {
    const char *others = "sd stdev stddev std sem se cv rsd variance min max range iqr total sum n "
                         "ci missing";
    const mx_key whole = statistic_in(label), first = mx_first_word(label),
                 last = mx_last_word(label);
    if (mx_key_is_one_of(&whole, "q1 q3"))
        return MX_GROUPS_STATISTIC;
    if (mx_may_name_a_summary(label) || mx_same(last.text, "percentile") ||
        mx_key_is_one_of(
            &whole, "missing nmissing valid nvalid stderr stderror rsd 95ci pvalue fdr foldchange "
                    "logfc log2fc log2foldchange"))
        return MX_PLAIN_STATISTIC;
    if (only_numbers(label, &first) || only_numbers(label, &last))
        return MX_NO_STATISTIC;
    if (mx_key_is_one_of(&first, SURE_AVERAGES) || mx_key_is_one_of(&last, SURE_AVERAGES))
        return MX_GROUPS_AVERAGE;
    const bool has_other = mx_key_is_one_of(&first, others) || mx_key_is_one_of(&last, others);
    return has_other ? MX_GROUPS_STATISTIC : MX_NO_STATISTIC;
}

bool mx_are_initials(const char *const *labels, int64_t count) {
    const int64_t seen = mx_min(count, ROWS_SEEN);
    int64_t initials = 0;
    for (int64_t i = 0; i < seen; i++) {
        const char *at = labels[i];
        while (isalpha((unsigned char)*at))
            at++;
        initials += !*at && at > labels[i] && mx_may_be_initials(labels[i]);
    }
    return 2 * initials > seen;
}

int64_t mx_start_of_summaries(const char *const *labels, int64_t count, bool among_initials) {
    int64_t start = count, named = 0;
    bool has_average = false;
    for (int64_t i = count - 1; i >= mx_max(count - MX_MOST_SUMMARIES, 0); i--) {
        if ((among_initials && mx_may_be_initials(labels[i])) || !mx_may_name_a_summary(labels[i]))
            continue;
        named++;
        has_average |= mx_names_an_average(labels[i]);
        const bool is_sure = mx_names_a_summary(labels[i]) || i + 1 == start;
        if (has_average && is_sure && 2 * named >= count - i)
            start = i;
    }
    return start;
}

bool mx_spans_like_ids(double first, double last, int64_t count) {
    return last - first < 2 * (double)count || first >= 10000;
}

bool mx_rises_like_ids(mx_mat x, int64_t column) {
    bool rises = x.rows >= SHORTEST_RISE;
    double previous = -1;
    for (int64_t i = 0; i < mx_min(x.rows, ROWS_SEEN) && rises; i++) {
        const double value = mx_get(&x, i, column);
        rises = value > previous && value == floor(value);
        previous = value;
    }
    return rises && mx_spans_like_ids(mx_get(&x, 0, column), previous, mx_min(x.rows, ROWS_SEEN));
}

static bool are_distinct_wholes(mx_mat x, int64_t column) {
    enum { COMPARED = 128 };
    for (int64_t i = 0; i < mx_min(x.rows, COMPARED); i++) {
        const double value = mx_get(&x, i, column);
        if (value < 0 || value != floor(value))
            return false;
        for (int64_t earlier = 0; earlier < i; earlier++)
            if (value == mx_get(&x, earlier, column))
                return false;
    }
    return x.rows >= SHORTEST_RISE;
}

bool mx_holds_row_numbers(mx_mat x, int64_t column, const char *name) {
    return strlen(name) < 8 && mx_is_one_of(name, "x index level0 row rowid rownum obs") &&
           are_distinct_wholes(x, column);
}
