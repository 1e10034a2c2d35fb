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
} mx_description;

/* One call that reads a study. */
typedef struct {
    mx_reader reader;
    const mx_read_request *request;
    const char *pheno_id; /* the one asked for, unless --pheno has no such column */
    bool has_pheno;

    mx_description pheno, own; /* from --pheno, and from DATA itself */
    mx_frame pheno_ids;        /* the columns of --pheno that may hold its IDs */
} mx_import;

/* Whether a flag names this column of DATA as a variable. */
bool mx_is_variable(const mx_import *import, const char *name);

/* Renames a column that a flag names in another case, if no other could be meant, and says so. */
MX_STATUS mx_forgive_case(mx_import *import, const char *file, const char **names, int64_t count);

/* The column whose name says most surely that it holds the samples' IDs, or MX_UNSET. */
int64_t mx_likeliest_id(const mx_import *import, const char *const *names, int64_t count);

/* Sets a fate for each name that --mediators or --exclude leaves out, and refuses an item that
 * matches nothing. Fates that are set already stay. */
MX_STATUS mx_choose_mediators(mx_import *import, const char *const *names, int64_t count,
                              uint8_t *fates);

MX_STATUS mx_name_samples(mx_import *import, const char *const *ids, int64_t count);

/* Marks the control samples among the data's, from their IDs and their SampleType. */
MX_STATUS mx_mark_controls(mx_import *import, const char *const *ids, const mx_frame_column *types,
                           int64_t count, uint8_t *fates);

/* `likely_id` is the name of DATA's first column, or NULL. */
MX_STATUS mx_read_pheno(mx_import *import, const char *likely_id);

/* The phenotypes' ID column that shares most with `ids`; its `ids` are NULL if there is none. */
MX_STATUS mx_pheno_ids(mx_import *import, mx_ids ids, mx_ids *best, int64_t *shared);

/* Sets pheno.rows for these samples, by ID or by position, and marks those left unmatched. */
MX_STATUS mx_pair_with_pheno(mx_import *import, mx_ids ids, uint8_t *fates, bool by_position);

/* A frame with a row for each of the table's columns, from what its format says of them. */
MX_STATUS mx_transposed_frame(mx_table *table, mx_frame *frame);
MX_STATUS mx_add_record_to_frame(mx_table *table, mx_record record, const char *name,
                                 mx_frame *frame);

/* Each sets the data's source, names and fates, pairs it with the phenotypes, and fills `own`. */
MX_STATUS mx_read_columns(mx_import *import, mx_table *table);
MX_STATUS mx_read_rows(mx_import *import, mx_table *table);
MX_STATUS mx_read_long(mx_import *import, mx_table *table);
MX_STATUS mx_read_npy(mx_import *import, mx_bytes_in bytes);

/* The samples' IDs in a table with mediators in rows: its header, less any "_beta". */
MX_STATUS mx_header_ids(mx_table *table, mx_ids *ids);

/* Refuses a flag that names no column of either file, before a long read if it can. */
MX_STATUS mx_check_named_columns(mx_import *import);

/* What the request asks of a column in that role. */
mx_purpose mx_purpose_of(const mx_import *import, const char *name, maxie_role role);

/* Refuses an item of --categorical that is no variable's name. */
MX_STATUS mx_check_categorical(const mx_import *import);

/* Adds the variables that the request names: in one role, or in all. */
MX_STATUS mx_add_named_variables(mx_import *import, maxie_role role);
MX_STATUS mx_add_variables(mx_import *import);

MX_STATUS mx_read_file(maxie_context *context, const mx_read_request *request, const char *path,
                       maxie_data **data);

/* The same for bytes that are open already, and that `pool` owns; the pool is emptied. */
MX_STATUS mx_read_bytes(mx_pool *pool, const mx_read_request *request, mx_bytes_in bytes,
                        maxie_data **data);

#endif
