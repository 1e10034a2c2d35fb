#include "data/doubts.h"

#include "data/non_mediators.h"

/* Of a long list of names, only the ends are searched for words: that is where a trait or a date
 * is added. A corner of the matrix is enough to judge its values by. */
enum { NAMES_AT_EACH_END = 5000, CORNER = 128, FEWEST_IDS = 12, MOST_CODES = 5, SHOWN = 5 };

typedef enum {
    CLERICAL,
    TRAIT,
    IN_PHENO,
    LIKE_IDS,
    LIKE_CODES,
    LIKE_DATES,
    SURVEY,
    QUALITY,
    REMAINDER,
    SPIKE_IN,
    PARENT,
    UNDESCRIBED,
    NO_DOUBT
} reason;
static const char *const reasons[NO_DOUBT] = {
    "named like a phone number, a date, a code or a form's status",
    "named like a trait or a batch",
    "a column of the phenotype table too",
    "holds distinct whole numbers, as IDs do",
    "holds a few whole numbers, as codes do, where the others have fractions",
    "holds numbers such as 20240131, as dates do",
    "named like a survey's weights or strata",
    "named like a measure of quality or of handling",
    "named like a total, a mean or a remainder",
    "named like a spike-in, an internal standard or a control probe",
    "the sum of others, whose names begin with its own",
    "left blank by the rows that describe the others"};

typedef struct {
    maxie_data *data;
    const mx_list *chosen, *undescribed;
    mx_pool scratch;
    uint8_t *found; /* each mediator's reason */
} inquiry;

static bool is_used(const maxie_data *data, int64_t j) {
    return mx_is_used(data->mediator_fates, j);
}

/* NHANES writes WTMEC2YR and SDMVPSU; WT1 is a gene. */
static bool is_survey_design(const char *name, const mx_key *key) {
    const size_t length = strlen(key->text);
    const bool is_weight =
        mx_starts(name, "WT") && length > 5 && mx_same(key->text + length - 2, "yr");
    return is_weight || mx_starts(key->text, "sdmv") ||
           mx_key_is_one_of(key, "psu strata stratum samplingweight surveyweight pweight");
}

/* Qualtrics and its kin record how, and where, a form was filled in. */
static bool describes_response(const mx_key *key, const mx_key *last) {
    return mx_key_is_one_of(key, "progress finished durationinseconds lastpage") ||
           mx_key_is_one_of(last, "latitude longitude click submit") ||
           strstr(key->text, "recaptcha") || strstr(key->text, "clickcount");
}

static bool is_quality(const mx_key *key, const mx_key *first, const mx_key *last) {
    const char *words = "cv rsd qc dilution hemolysis haemolysis";
    return mx_key_is_one_of(first, words) || mx_key_is_one_of(last, words) ||
           strstr(key->text, "surfaceholes") || mx_starts(key->text, "freezethaw") ||
           mx_starts(key->text, "tissueweight") || mx_starts(key->text, "sampleweight") ||
           mx_key_is_one_of(
               key, "rin pmi volumeul volumeml samplevolume librarysize quality qualityscore "
                    "callrate mappingrate duplicationrate pctmito percentmito percentmt totalreads "
                    "tic acqtime acquisitiontime rmse correlation meanfd fdmean euler eulernumber");
}

/* Imaging tables end with the whole head's or hemisphere's figures. */
static bool is_summary(const mx_key *key, const mx_key *last) {
    if (mx_starts(key->text, "brainseg") || strstr(key->text, "meanthickness") ||
        strstr(key->text, "whitesurfarea"))
        return true;
    return mx_same(last->text, "unknown") || mx_names_a_summary(key->text) ||
           mx_key_is_one_of(key, "totalevents unclassified unassigned "
                                 "ambiguous other etiv icv estimatedtotalintracranialvol");
}

/* Alanine-d4 (IS), ISTD_Leucine-13C6, PC 15:0-18:1(d7). A lipid's d18:1 is no label. */
static bool is_internal_standard(const char *name, const mx_key *first, const mx_key *last) {
    const char *heavy = strrchr(name, 'd');
    const size_t digits = heavy ? strspn(heavy + 1, "0123456789") : 0;
    if (digits > 0 && heavy > name && strchr("-(", heavy[-1]) && strchr(" )", heavy[digits + 1]))
        return true;
    return mx_same(first->text, "istd") || mx_same(last->text, "istd") || strstr(name, "(IS)") ||
           strstr(name, "-13C");
}

static reason judge_words(const char *name) {
    const char *clerical = "phone telephone fax zip zipcode postcode postal dob birthdate date "
                           "timestamp ssn barcode";
    const mx_key key = mx_key_of(name), first = mx_first_word(name), last = mx_last_word(name);
    if (mx_key_is_one_of(&first, clerical) || mx_key_is_one_of(&last, clerical) ||
        mx_key_is_one_of(&last, "complete code phonenumber") || strstr(name, "___") ||
        describes_response(&key, &last))
        return CLERICAL;
    if (mx_key_is_one_of(&first, "age sex gender batch plate visit injection") ||
        mx_key_is_one_of(
            &key, "bmi race ethnicity site centre center cohort well wellposition run "
                  "runday runorder runnumber label class group status diagnosis "
                  "phenotype treatment timepoint year slide chip lane box rack vial position"))
        return TRAIT;
    if (is_internal_standard(name, &first, &last))
        return SPIKE_IN;
    if (is_survey_design(name, &key))
        return SURVEY;
    if (is_quality(&key, &first, &last))
        return QUALITY;
    return is_summary(&key, &last) ? REMAINDER : NO_DOUBT;
}

static bool has_fraction(mx_mat x, int64_t column) {
    const double value = mx_get(&x, 0, column);
    return value != floor(value);
}

/* Counts and intensities differ in length from one sample to the next, and IDs do not. */
static bool holds_ids(mx_mat x, int64_t column) {
    const int64_t rows = mx_min(x.rows, CORNER);
    const double least = pow(10, floor(log10(fmax(mx_get(&x, 0, column), 1))));
    /* In any order, they must be long, and stand first or among fractions. */
    const bool stands_out = column == 0 || (has_fraction(x, column - 1) &&
                                            has_fraction(x, mx_min(column + 1, x.cols - 2)));
    bool rises = true;
    for (int64_t i = 0; i < rows; i++) {
        const double value = mx_get(&x, i, column);
        if (value != floor(value) || value < least || value >= 10 * least)
            return false;
        rises = rises && (i == 0 || value > mx_get(&x, i - 1, column));
        if (!rises && (!stands_out || least < 1000))
            return false;
        for (int64_t earlier = 0; !rises && earlier < i; earlier++)
            if (value == mx_get(&x, earlier, column))
                return false;
    }
    return rows >= FEWEST_IDS;
}

static bool holds_dates(mx_mat x, int64_t column) {
    int64_t dates = 0;
    for (int64_t i = 0; i < mx_min(x.rows, CORNER); i++) {
        const double value = mx_get(&x, i, column);
        if (isnan(value))
            continue;
        if (value != floor(value) || value < 19000101 || value > 21001231 ||
            fmod(value, 100) > 31 || fmod(value, 10000) > 1231)
            return false;
        dates++;
    }
    return dates >= FEWEST_IDS;
}

/* How many different values a column has at its top; 0 if any has a fraction. */
static int64_t count_whole_values(mx_mat x, int64_t column) {
    double seen[CORNER];
    int64_t count = 0;
    for (int64_t i = 0; i < mx_min(x.rows, CORNER); i++) {
        const double value = mx_get(&x, i, column);
        int64_t at = 0;
        if (isnan(value))
            continue;
        if (value != floor(value))
            return 0;
        while (at < count && seen[at] != value)
            at++;
        seen[at] = value;
        count += at == count;
    }
    return count;
}

/* Where most mediators or many have fractions, a column of a few whole numbers may be a code, and
 * one of long and distinct ones an ID. Such columns are added at either end. */
static void judge_whole_numbers(inquiry *work) {
    enum { MANY = 10 };
    const mx_mat x = work->data->source.x;
    const int64_t examined = mx_min(x.cols, 2 * (int64_t)CORNER), rows = mx_min(x.rows, CORNER);
    int64_t columns[2 * CORNER], counts[2 * CORNER], whole = 0, used = 0;
    for (int64_t k = 0; k < examined; k++) {
        columns[k] = k < CORNER ? k : x.cols - examined + k;
        counts[k] = is_used(work->data, columns[k]) ? count_whole_values(x, columns[k]) : 0;
        whole += counts[k] > 1;
        used += is_used(work->data, columns[k]);
    }
    const bool stand_out = 2 * whole < used || (3 * whole < 2 * used && used - whole >= MANY);
    for (int64_t k = 0; k < examined && stand_out && rows >= FEWEST_IDS; k++) {
        uint8_t *found = &work->found[columns[k]];
        if (*found == NO_DOUBT && counts[k] > 1 && counts[k] <= MOST_CODES)
            *found = LIKE_CODES;
        if (*found == NO_DOUBT && counts[k] == rows &&
            mx_get(&x, 0, columns[k]) + mx_get(&x, 1, columns[k]) >= 2000)
            *found = LIKE_IDS;
    }
}

static void judge_each(inquiry *work) {
    const maxie_data *data = work->data;
    const int64_t count = data->source.x.cols;
    const bool are_columns = data->reading.data.arrangement != MX_SAMPLES_IN_COLUMNS &&
                             data->reading.data.arrangement != MX_LONG_TABLE;
    for (int64_t j = 0; j < count; j++) {
        const char *name = data->mediator_names[j];
        const bool near_an_end = mx_min(j, count - 1 - j) < NAMES_AT_EACH_END;
        work->found[j] = near_an_end ? judge_words(name) : NO_DOUBT;
        if (mx_starts(name, "ERCC-0") || mx_starts(name, "AFFX-"))
            work->found[j] = SPIKE_IN;
        if (work->found[j] == NO_DOUBT && mx_min(j, count - 1 - j) < CORNER &&
            holds_dates(data->source.x, j))
            work->found[j] = LIKE_DATES;
        if (work->found[j] == NO_DOUBT && are_columns && j < CORNER && holds_ids(data->source.x, j))
            work->found[j] = LIKE_IDS;
        if (are_columns && near_an_end && mx_list_has(work->undescribed, name))
            work->found[j] = UNDESCRIBED;
    }
}

/* If most are there, the phenotypes are a copy of the whole study, and that says nothing. */
static MX_STATUS find_in_pheno(inquiry *work) {
    const maxie_data *data = work->data;
    const mx_file_facts *pheno = &data->reading.pheno;
    const int64_t count = data->source.x.cols;
    mx_names columns = {0};
    bool *is_shared = NULL;
    int64_t number = 0, shared = 0;
    for (int64_t c = 0; c < pheno->column_count; c++)
        MX_TRY(mx_names_add(&work->scratch, &columns, mx_key_of(pheno->columns[c]).text, &number));
    MX_TRY(MX_NEW(&work->scratch, is_shared, count));
    for (int64_t j = 0; j < count && columns.count > 0; j++) {
        is_shared[j] = mx_names_find(&columns, mx_key_of(data->mediator_names[j]).text) != MX_UNSET;
        shared += is_shared[j];
    }
    for (int64_t j = 0; j < count && 10 * shared < 9 * count; j++)
        if (is_shared[j])
            work->found[j] = IN_PHENO;
    return MAXIE_OK;
}

/* A taxonomy lists k__Bacteria beside k__Bacteria|p__Firmicutes. */
static MX_STATUS find_parents(inquiry *work) {
    const maxie_data *data = work->data;
    mx_names parents = {0};
    int64_t number = 0;
    for (int64_t j = 0; j < data->source.x.cols; j++) {
        const char *name = data->mediator_names[j], *bar = strrchr(name, '|'), *parent = NULL;
        if (!bar || !strstr(bar, "__") || !is_used(data, j))
            continue;
        MX_TRY(mx_pool_span(&work->scratch, name, (size_t)(bar - name), &parent));
        MX_TRY(mx_names_add(&work->scratch, &parents, parent, &number));
    }
    for (int64_t j = 0; j < data->source.x.cols; j++)
        if (mx_names_find(&parents, data->mediator_names[j]) != MX_UNSET)
            work->found[j] = PARENT;
    return MAXIE_OK;
}

static MX_STATUS record(const inquiry *work, reason why) {
    maxie_data *data = work->data;
    mx_reading *reading = &data->reading;
    const char *examples[SHOWN] = {0};
    int64_t count = 0;
    for (int64_t j = 0; j < data->source.x.cols; j++) {
        if (work->found[j] != why || !is_used(data, j) ||
            mx_list_has(work->chosen, data->mediator_names[j]))
            continue;
        if (count++ < SHOWN)
            examples[count - 1] = data->mediator_names[j];
        MX_TRY(MX_EXTEND(&data->pool, reading->doubts, reading->doubt_count));
        reading->doubts[reading->doubt_count++] = (mx_doubt){data->mediator_names[j], reasons[why]};
    }
    if (count == 0)
        return MAXIE_OK;
    return MX_NOTE_ON(data,
                      "%s: kept %s doubtful mediator%s (%s): %s; --exclude or --mediators leaves "
                      "out what is no measurement",
                      mx_data_title(data), mx_grouped(count).text, mx_plural(count), reasons[why],
                      mx_examples(examples, count).text);
}

maxie_status mx_raise_doubts(maxie_data *data, const mx_list *chosen, const mx_list *undescribed) {
    maxie_status status = MAXIE_OK;
    inquiry work = {data, chosen, undescribed, mx_pool_of(data->pool.context), NULL};
    MX_CHECK(MX_NEW(&work.scratch, work.found, data->source.x.cols));
    judge_each(&work);
    judge_whole_numbers(&work);
    MX_CHECK(find_in_pheno(&work));
    MX_CHECK(find_parents(&work));
    for (reason why = 0; why < NO_DOUBT; why++)
        MX_CHECK(record(&work, why));
out:
    mx_pool_free(&work.scratch);
    return status;
}

/* Counts come down to 1 and proportions lower still, so neither has such a gap above its zeros. */
maxie_status mx_remark_on_zeros(maxie_data *data) {
    const mx_mat x = data->source.x;
    int64_t zeros = 0, others = 0;
    double least = INFINITY;
    for (int64_t j = 0; j < mx_min(x.cols, CORNER); j++) {
        int64_t zeros_here = 0, others_here = 0;
        for (int64_t i = 0; is_used(data, j) && i < mx_min(x.rows, CORNER); i++) {
            const double value = mx_get(&x, i, j);
            zeros_here += value == 0;
            if (value == 0 || isnan(value))
                continue;
            others_here++;
            least = fmin(least, value);
        }
        zeros += others_here > 0 ? zeros_here : 0;
        others += others_here;
    }
    if (least < 10 || zeros < 3 || 100 * zeros < others)
        return MAXIE_OK;
    return MX_NOTE_ON(data,
                      "%s: %.0f%% of the first mediators' values are exactly 0, and the rest are "
                      "%.3g or more; if 0 means not measured, as it does for intensities, %s",
                      mx_data_title(data), 100.0 * (double)zeros / (double)(zeros + others), least,
                      data->source.name
                          ? "use --na mediators=0 (--na 0 would take the variables' zeros too)"
                          : "make those values missing");
}
