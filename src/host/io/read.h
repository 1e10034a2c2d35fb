/* The steps of maxie_data_read, shared between the files that read each layout. */
#ifndef MX_IO_READ_H
#define MX_IO_READ_H

#include "io/body.h"
#include "io/ids.h"

/* Columns that describe samples, and each sample's row among them. */
typedef struct {
    mx_frame frame;
    int64_t *rows;            /* NULL if they are in the samples' order */
    const char *const *names; /* all that the file offers, for suggestions */
    int64_t name_count;
    mx_frame others; /* more columns with the same rows, kept only to be described */
} mx_description;

/* One call that reads a study. */
typedef struct {
    mx_reader reader;
    mx_read_request *request; /* its own copy, where names with commas are joined again */
    const char *pheno_id;     /* the one asked for, unless --pheno has no such column */
    bool has_pheno;

    mx_description pheno, own; /* from --pheno, and from DATA itself */
    mx_frame pheno_ids;        /* the columns of --pheno that may hold its IDs */
    uint8_t *pheno_fates;      /* of the rows of --pheno, after --where */
    mx_frame spare_ids;        /* further ones, for when those match nothing */
    mx_names *id_forms;        /* the plain forms in each of them all, once they are needed */
    mx_list undescribed;       /* DATA's columns that its rows of annotation leave blank */
    mx_list filtered_columns;  /* those that --where has found */
    mx_ids unjoined;           /* DATA's IDs if there is no --pheno, until repeats are looked for */
} mx_import;

static inline bool mx_joins_by_id(const mx_import *import) {
    return import->has_pheno && !import->request->by_position;
}

/* Whether one --id serves both files, and the phenotypes have it; then DATA need not. */
static inline bool mx_id_is_phenos_too(const mx_import *import) {
    return import->request->data_id == import->pheno_id && import->pheno_ids.count > 0;
}

/* Whether a flag names this column of DATA as a variable. */
bool mx_is_variable(const mx_import *import, const char *name);

/* Renames a column that a flag names in another case, if no other could be meant, and says so.
 * It also puts together the flags' items that are one column's name, with commas in it. */
MX_STATUS mx_forgive_case(mx_import *import, const char *file, const char **names, int64_t count);

/* The column whose name says most surely that it holds the samples' IDs, or MX_UNSET. With
 * `prefers_shared`, a leading column that may hold the phenotypes' IDs too comes first. */
int64_t mx_likeliest_id(const mx_import *import, const char *const *names, int64_t count,
                        bool prefers_shared);

/* Sets a fate for each name that --mediators or --exclude leaves out, and refuses an item that
 * matches nothing. Fates that are set already stay, but a name that --mediators gives in full is
 * no annotation and no control. */
MX_STATUS mx_choose_mediators(mx_import *import, const char *const *names, int64_t count,
                              uint8_t *fates);

/* The same after setting aside the columns that are certainly no mediators. */
MX_STATUS mx_choose_columns(mx_import *import, const char *const *names, int64_t count,
                            uint8_t *fates);

/* Whether a mediator's values show it to be a counter, an ID or a copy of the samples' `ids`, which
 * may be NULL; and --mediators does not insist. */
bool mx_numbers_the_rows(const mx_import *import, mx_mat x, int64_t column, const char *name,
                         const char *const *ids);

/* Says which of the chosen mediators are doubtful. */
MX_STATUS mx_voice_doubts(mx_import *import);

MX_STATUS mx_name_samples(mx_import *import, const char *const *ids, int64_t count);

/* `leading` are the names of DATA's columns, whose first ones may head the IDs here too. */
MX_STATUS mx_read_pheno(mx_import *import, const char *const *leading, int64_t count);

/* The phenotypes' ID column of this name, or for a name of sample IDs, one of any such name. Its
 * `ids` are NULL if there is none. */
mx_ids mx_counterpart_of(const mx_import *import, const char *name);

/* Whether it heads a run order that the phenotypes lack, which matches any numbered people. */
bool mx_is_own_run_order(const mx_import *import, const char *name);

/* The phenotypes' ID column that shares most with `ids`; its `ids` are NULL if there is none. */
MX_STATUS mx_pheno_ids(mx_import *import, mx_ids ids, mx_likeness likeness, mx_ids *best,
                       int64_t *shared);

/* Whether any column that may hold the phenotypes' IDs has this one. */
MX_STATUS mx_is_known_id(mx_import *import, const char *id, bool *is_known);

/* Whether 1, 2, 3 under this heading count what an instrument has run, as "Sample No." does. */
bool mx_counts_runs(const char *heading);

/* Whether the IDs are such a count, and no flag asked for them. */
bool mx_is_bare_counter(const mx_import *import, mx_ids ids);

/* The phenotypes' column to join `ids` to. It is an error if either file has none. */
MX_STATUS mx_choose_pheno_key(mx_import *import, mx_ids ids, mx_ids *theirs);

/* Warns, after the join, if that column only counts the phenotypes' rows. */
MX_STATUS mx_doubt_pheno_count(mx_import *import, mx_ids ids, mx_ids theirs);

/* Sets pheno.rows for these samples, by ID or by position, and marks those left unmatched. */
MX_STATUS mx_pair_with_pheno(mx_import *import, mx_ids ids, uint8_t *fates, bool by_position);

/* Refuses an ID that two samples in use share, where there is no join to do so. */
MX_STATUS mx_check_unjoined(mx_import *import);

/* Whether the table has its mediators in rows or in columns, where neither flag nor format says. */
MX_STATUS mx_detect_layout(mx_import *import, mx_table *table, mx_layout *layout);

/* Names the columns of a table, if it is one of PLINK's that have no header. */
MX_STATUS mx_name_plink_columns(mx_import *import, mx_table *table);

/* Empties the cells of a .fam that hold PLINK's codes for a missing value. */
MX_STATUS mx_blank_fam_gaps(mx_reader *reader, const mx_frame *frame);

/* Whether --where has a condition on that column, and whether a cell of it meets them all. */
bool mx_is_filter(const mx_import *import, const char *name);
bool mx_passes_where(const mx_import *import, const char *name, mx_cell cell, char decimal);

/* Marks the frame's rows that fail a condition on one of its columns. */
MX_STATUS mx_apply_where(mx_import *import, const mx_frame *frame, uint8_t *fates);

/* mx_check_where refuses a condition whose column was neither applied nor noted. */
MX_STATUS mx_note_filter(mx_import *import, const char *name);
MX_STATUS mx_check_where(mx_import *import);

/* A frame with a row for each of the table's columns, from what its format says of them. */
MX_STATUS mx_transposed_frame(mx_table *table, mx_frame *frame);
MX_STATUS mx_add_record_to_frame(mx_table *table, mx_record record, const char *name,
                                 mx_frame *frame);

/* Each sets the data's source, names and fates, pairs it with the phenotypes, and fills `own`. */
MX_STATUS mx_read_columns(mx_import *import, mx_table *table);
MX_STATUS mx_read_rows(mx_import *import, mx_table *table);
MX_STATUS mx_read_long(mx_import *import, mx_table *table);
MX_STATUS mx_read_npy(mx_import *import, mx_bytes_in bytes);

/* In a table with mediators in rows: whether a heading is one of those that describe them, and
 * which column names them. `text` says for each column whether it holds words. */
bool mx_heads_annotation(const char *name);
MX_STATUS mx_find_name_column(mx_import *import, mx_table *table, mx_ids header, const bool *text,
                              int64_t *column);

/* The samples' IDs in a table with mediators in rows: its header, less any "_beta". */
MX_STATUS mx_header_ids(mx_table *table, mx_ids *ids);

/* Refuses a flag that names no column of either file, before a long read if it can. */
MX_STATUS mx_check_named_columns(mx_import *import);

/* What the request asks of a column in that role. */
mx_purpose mx_purpose_of(const mx_import *import, const char *name, maxie_role role);

/* Refuses an item of --categorical that is no variable's name. */
MX_STATUS mx_check_categorical(const mx_import *import);

/* Adds one column of a description as a variable. */
MX_STATUS mx_add_column(mx_reader *reader, const mx_description *from,
                        const mx_frame_column *column, mx_purpose purpose);

/* If the request describes all: how many of a table's columns there is room to keep for that;
 * keeping them; and, once the variables are added, giving the data a profile of each. */
int64_t mx_columns_to_describe(const mx_import *import, const mx_table *table);
MX_STATUS mx_keep_other_column(mx_pool *pool, mx_description *from, mx_frame_column column);
MX_STATUS mx_read_other_columns(mx_import *import, mx_table *table, const uint8_t *fates);
MX_STATUS mx_describe_other_columns(mx_import *import);

/* Adds the variables that the request names: in one role, or in all. */
MX_STATUS mx_add_named_variables(mx_import *import, maxie_role role);
MX_STATUS mx_add_variables(mx_import *import);

MX_STATUS mx_read_file(maxie_context *context, const mx_read_request *request, const char *path,
                       maxie_data **data);

/* The same for bytes that are open already, and that `pool` owns; the pool is emptied. */
MX_STATUS mx_read_bytes(mx_pool *pool, const mx_read_request *request, mx_bytes_in bytes,
                        maxie_data **data);

#endif
