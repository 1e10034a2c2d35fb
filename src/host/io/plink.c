/* PLINK's files that have no header: phenotypes, eigenvectors and the .fam. */
#include "io/read.h"

enum { FAMILY, PERSON, FATHER, MOTHER, SEX, PHENOTYPE, FAM_WIDTH };

static bool has_extension(const mx_table *table, const char *plain, const char *compressed) {
    return mx_ends_in(table->bytes.name, plain) || mx_ends_in(table->bytes.name, compressed);
}

static bool starts_without_header(const mx_table *table, int64_t first_number) {
    double value = 0;
    bool numbers = !table->is_plain && table->width > first_number &&
                   (table->dialect.delimiter == ' ' || table->dialect.delimiter == '\t');
    for (int64_t j = first_number; j < table->width && numbers; j++)
        numbers = mx_read_cell(mx_cell_of(table->names[j]), '.', &value) != MX_CELL_WORD;
    return numbers && *table->names[FAMILY] &&
           !mx_is_one_of(table->names[FAMILY], "id eid iid fid sample sampleid");
}

/* By its name, or by a pedigree in which nobody has parents. */
static bool is_fam(const mx_table *table) {
    if (table->width < FAM_WIDTH || !starts_without_header(table, SEX))
        return false;
    bool is_pedigree = table->width == FAM_WIDTH && table->sample_count > 1;
    for (int64_t r = 0; r < table->sample_count && is_pedigree; r++)
        is_pedigree = mx_cell_is(mx_cell_at(table->sample[r], table->dialect, FATHER), "0") &&
                      mx_cell_is(mx_cell_at(table->sample[r], table->dialect, MOTHER), "0");
    return is_pedigree || has_extension(table, ".fam", ".fam.gz");
}

/* A header may be numbers too, so DATA must show that its first line is a person's: the family is
 * the person again, as on the next line, or is the same as there; or --pheno has that person. */
static MX_STATUS starts_with_person(mx_import *import, const mx_table *table, bool *does) {
    const char *family = table->names[FAMILY], *person = table->names[PERSON];
    double value = 0;
    *does = has_extension(table, ".eigenvec", ".eigenvec.gz");
    if (*does || table->sample_count == 0 || import->request->header_line > 0 ||
        import->request->layout == MX_MEDIATORS_IN_ROWS)
        return MAXIE_OK;
    const mx_cell next_family = mx_cell_at(table->sample[0], table->dialect, FAMILY);
    *does = mx_same(family, person) || (mx_same(family, "0") && mx_cell_is(next_family, "0"));
    /* A numbered sample in a header has whole numbers after it. */
    const bool is_measured =
        mx_read_cell(mx_cell_of(table->names[2]), '.', &value) == MX_CELL_NUMBER &&
        value != floor(value);
    const bool is_word = mx_read_cell(mx_cell_of(person), '.', &value) == MX_CELL_WORD;
    if (*does || !(is_measured || is_word))
        return MAXIE_OK;
    return mx_is_known_id(import, person, does);
}

static bool is_named_by_flag(const mx_read_request *request, const char *name) {
    for (int role = 0; role < MX_ROLES; role++)
        if (mx_list_matches(&request->roles[role], name))
            return true;
    return false;
}

static MX_STATUS name_columns(const mx_import *import, mx_table *table, const char *stem) {
    static const char *const pedigree[FAM_WIDTH] = {"FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"};
    for (int64_t j = 0; j < table->width; j++) {
        const char **name = &table->names[j];
        MX_TRY(mx_pool_format(&table->reader->scratch, name, "%s%" PRId64, stem, j - 1));
        /* Version 0.1 numbered a .fam's columns too, and a flag may still call them so. */
        if (j <= PERSON ||
            (table->is_fam && j < FAM_WIDTH && !is_named_by_flag(import->request, *name)))
            *name = pedigree[j];
    }
    return MAXIE_OK;
}

maxie_status mx_name_plink_columns(mx_import *import, mx_table *table) {
    bool is_headless = starts_without_header(table, FATHER);
    if (is_headless && !table->is_pheno)
        MX_TRY(starts_with_person(import, table, &is_headless));
    table->is_fam = table->is_pheno && is_fam(table);
    if (!is_headless && !table->is_fam)
        return MAXIE_OK;
    const char *stem =
        !table->is_pheno && has_extension(table, ".eigenvec", ".eigenvec.gz") ? "PC" : "PHENO";
    MX_TRY(name_columns(import, table, stem));
    table->body.at = table->header.at;
    table->body.line = table->header.line;
    table->is_plain = true;
    table->has_title = false;
    table->header.line = 0;
    if (table->is_fam)
        return MX_REMARK(table->reader,
                         "%s was read as PLINK's .fam: FID, IID, PAT, MAT, SEX and PHENOTYPE",
                         table->bytes.name);
    return MX_REMARK(table->reader,
                     "%s has no header, so its columns are named FID, IID, %s1, ... as in PLINK",
                     table->bytes.name, stem);
}

static bool holds_only_codes(const mx_frame_column *column, int64_t rows) {
    double value = 0;
    for (int64_t row = 0; row < rows; row++)
        if (mx_read_cell(mx_cell_of(column->cells[row]), '.', &value) == MX_CELL_NUMBER &&
            value != -9 && value != 0 && value != 1 && value != 2)
            return false;
    return true;
}

static bool has_value(const mx_frame_column *column, int64_t rows, const char *value) {
    for (int64_t row = 0; row < rows; row++)
        if (mx_same(column->cells[row], value))
            return true;
    return false;
}

/* A phenotype of 0 and 1 alone is in PLINK's other coding, where 0 is a control. */
maxie_status mx_blank_fam_gaps(mx_reader *reader, const mx_frame *frame) {
    for (int64_t j = SEX; j <= PHENOTYPE; j++) {
        const mx_frame_column *column = mx_frame_at(frame, j);
        if (!column)
            continue;
        const bool zero_is_gap = j == SEX || (holds_only_codes(column, frame->rows) &&
                                              has_value(column, frame->rows, "2"));
        int64_t gaps = 0;
        for (int64_t row = 0; row < frame->rows; row++) {
            double value = 0;
            if (mx_read_cell(mx_cell_of(column->cells[row]), '.', &value) != MX_CELL_NUMBER ||
                !(value == -9 || (value == 0 && zero_is_gap)))
                continue;
            column->cells[row] = "";
            gaps++;
        }
        if (gaps > 0)
            MX_TRY(MX_REMARK(reader, "%s: took %s for missing in '%s', as PLINK does (%s value%s)",
                             frame->file, zero_is_gap ? "0 and -9" : "-9", column->name,
                             mx_grouped(gaps).text, mx_plural(gaps)));
    }
    return MAXIE_OK;
}
