/* The C API for .Call. Every handle belongs to an external pointer before R can jump away, so an
 * error or an interrupt leaks nothing. */
#define R_NO_REMAP
#include <R.h>
#include <Rinternals.h>
/* Altrep.h needs Rinternals.h first. */
#include <R_ext/Altrep.h>
#include <maxie/maxie.h>
#include <stdbool.h>
#include <string.h>

/* R has one thread, so one context serves; it is kept so that a GPU is opened once. */
static maxie_context *context;
static bool interrupted;
static R_altrep_class_t keepsake_class;

static SEXP call_r(const char *function, SEXP first, SEXP second) {
    SEXP name = PROTECT(Rf_mkString("maxie"));
    SEXP call = PROTECT(Rf_lang3(Rf_install(function), first, second));
    SEXP value = Rf_eval(call, R_FindNamespace(name));
    UNPROTECT(2);
    return value;
}

static SEXP string_of(const char *text) {
    return Rf_ScalarString(Rf_mkCharCE(text, CE_UTF8));
}

/* Does not return on failure. */
static SEXP check(maxie_status status) {
    status = interrupted ? MAXIE_CANCELLED : status;
    interrupted = false;
    if (status == MAXIE_OK)
        return R_NilValue;
    SEXP code = PROTECT(Rf_ScalarInteger((int)status));
    SEXP message = PROTECT(string_of(maxie_message(context)));
    call_r("raise", code, message);
    UNPROTECT(2);
    return R_NilValue;
}

static void poll(void *unused) {
    (void)unused;
    R_CheckUserInterrupt();
}

/* The interrupt is held back until the library has unwound. */
static int on_progress(void *user, const char *stage, int64_t done, int64_t total) {
    (void)user, (void)stage, (void)done, (void)total;
    interrupted = interrupted || !R_ToplevelExec(poll, NULL);
    return interrupted;
}

static const char *text_of(SEXP strings, R_xlen_t index) {
    SEXP string = STRING_ELT(strings, index);
    return string == NA_STRING ? NULL : Rf_translateCharUTF8(string);
}

static const char **texts_of(SEXP strings) {
    if (Rf_isNull(strings))
        return NULL;
    const char **texts = (const char **)R_alloc((size_t)XLENGTH(strings) + 1, sizeof *texts);
    for (R_xlen_t i = 0; i < XLENGTH(strings); i++)
        texts[i] = text_of(strings, i);
    return texts;
}

static void release(SEXP pointer) {
    SEXP kind = R_ExternalPtrTag(pointer);
    void *handle = R_ExternalPtrAddr(pointer);
    if (kind == Rf_install("data"))
        maxie_data_free(handle);
    else if (kind == Rf_install("frame"))
        maxie_frame_free(handle);
    else if (kind == Rf_install("model"))
        maxie_model_free(handle);
    else
        maxie_result_free(handle);
    R_ClearExternalPtr(pointer);
}

static void *handle_of(SEXP pointer) {
    return Rf_isNull(pointer) ? NULL : R_ExternalPtrAddr(pointer);
}

/* The pointer is empty and protected. */
static SEXP new_pointer(const char *kind, SEXP borrowed) {
    SEXP pointer = PROTECT(R_MakeExternalPtr(NULL, Rf_install(kind), borrowed));
    R_RegisterCFinalizerEx(pointer, release, TRUE);
    return pointer;
}

static SEXP filled_pointer(SEXP pointer, void *handle, maxie_status status) {
    R_SetExternalPtrAddr(pointer, handle);
    if (status != MAXIE_OK || interrupted)
        release(pointer);
    check(status);
    UNPROTECT(1);
    return pointer;
}

static SEXP drop(SEXP pointer) {
    release(pointer);
    return R_NilValue;
}

static SEXP commands_of(SEXP option) {
    for (int64_t i = 0; maxie_option(i, MAXIE_OPTION_NAME); i++)
        if (strcmp(maxie_option(i, MAXIE_OPTION_NAME), text_of(option, 0)) == 0)
            return string_of(maxie_option(i, MAXIE_OPTION_COMMANDS));
    return string_of("");
}

static SEXP configure(SEXP names, SEXP values) {
    maxie_reset(context);
    for (R_xlen_t i = 0; i < XLENGTH(values); i++)
        check(maxie_set(context, text_of(names, i), text_of(values, i)));
    return R_NilValue;
}

static SEXP frame(SEXP headings, SEXP numeric, SEXP width) {
    const char **names = texts_of(headings);
    const int count = Rf_asInteger(width);
    uint8_t *is_numeric = Rf_isNull(numeric) ? NULL : (uint8_t *)R_alloc((size_t)count + 1, 1);
    for (int j = 0; is_numeric && j < count; j++)
        is_numeric[j] = LOGICAL_RO(numeric)[j] == TRUE;
    SEXP pointer = new_pointer("frame", R_NilValue);
    maxie_frame *made = NULL;
    const maxie_status status = maxie_frame_create(context, names, is_numeric, count, &made);
    return filled_pointer(pointer, made, status);
}

static SEXP assign_role(SEXP pointer, SEXP role, SEXP names) {
    for (R_xlen_t i = 0; i < XLENGTH(names); i++)
        check(
            maxie_frame_assign(context, handle_of(pointer), Rf_asInteger(role), text_of(names, i)));
    return R_NilValue;
}

/* From the list that column_of in R/data.R makes. The frame borrows the numbers, so its pointer
 * keeps the list alive. */
static maxie_column lend_column(SEXP pointer, SEXP parts) {
    SEXP values = VECTOR_ELT(parts, 1), levels = VECTOR_ELT(parts, 2);
    R_SetExternalPtrProtected(pointer, Rf_cons(parts, R_ExternalPtrProtected(pointer)));
    maxie_column column = {.size = sizeof column,
                           .name = text_of(VECTOR_ELT(parts, 0), 0),
                           .count = XLENGTH(values),
                           .levels = texts_of(levels),
                           .level_count = XLENGTH(levels),
                           .flags = (uint32_t)Rf_asInteger(VECTOR_ELT(parts, 3))};
    if (Rf_isString(values))
        column.labels = texts_of(values);
    else
        column.numbers = REAL_RO(values);
    return column;
}

static SEXP add(SEXP pointer, SEXP role, SEXP parts) {
    const maxie_column column = lend_column(pointer, parts);
    return check(maxie_frame_add(context, handle_of(pointer), Rf_asInteger(role), &column));
}

static SEXP describe(SEXP pointer, SEXP parts) {
    const maxie_column column = lend_column(pointer, parts);
    return check(maxie_frame_describe(context, handle_of(pointer), &column));
}

static SEXP fill(SEXP pointer, SEXP index, SEXP parts) {
    const maxie_column column = lend_column(pointer, parts);
    return check(maxie_frame_fill(context, handle_of(pointer), Rf_asInteger(index), &column));
}

static SEXP plan(SEXP pointer, SEXP fitted, SEXP width) {
    const int count = Rf_asInteger(width);
    uint8_t *bits = (uint8_t *)R_alloc((size_t)count + 1, 1);
    check(maxie_frame_plan(context, handle_of(pointer), handle_of(fitted), bits));
    SEXP uses = Rf_allocVector(INTSXP, count);
    for (int j = 0; j < count; j++)
        INTEGER(uses)[j] = bits[j];
    return uses;
}

static SEXP borrow(SEXP planned, SEXP x, SEXP samples) {
    const maxie_array array = {sizeof array, REAL_RO(x),        Rf_nrows(x), Rf_ncols(x), 0,
                               MAXIE_F64,    MAXIE_COLUMN_MAJOR};
    const char **rows = texts_of(samples);
    SEXP pointer = new_pointer("data", x);
    maxie_data *data = NULL;
    const maxie_status status =
        maxie_data_from_frame(context, handle_of(planned), &array, rows, &data);
    return filled_pointer(pointer, data, status);
}

static SEXP left_out(SEXP data, SEXP names, SEXP for_gaps) {
    return check(maxie_data_record_left_out(context, handle_of(data), texts_of(names),
                                            XLENGTH(names), Rf_asLogical(for_gaps)));
}

static SEXP read_files(SEXP paths, SEXP summaries, SEXP fitted) {
    const char **files = texts_of(paths);
    SEXP pointer = new_pointer("data", R_NilValue);
    maxie_data *data = NULL;
    maxie_status status = MAXIE_OK;
    if (Rf_asLogical(summaries))
        status = maxie_data_from_summaries(context, files, XLENGTH(paths), &data);
    else if (Rf_isNull(fitted))
        status = maxie_data_read(context, files[0], &data);
    else
        status = maxie_model_read_data(context, handle_of(fitted), files[0], &data);
    return filled_pointer(pointer, data, status);
}

/* The source is a directory, a result's pointer, or with `weights` the bytes of result.json. */
static SEXP model(SEXP source, SEXP weights) {
    SEXP pointer = new_pointer("model", R_NilValue);
    maxie_model *made = NULL;
    maxie_status status = MAXIE_OK;
    if (Rf_isString(source))
        status = maxie_model_read(context, text_of(source, 0), &made);
    else if (Rf_isNull(weights))
        status = maxie_model_from_result(context, handle_of(source), &made);
    else
        status = maxie_model_from_bytes(context, (const char *)RAW_RO(source), XLENGTH(source),
                                        (const char *)RAW_RO(weights), XLENGTH(weights), &made);
    return filled_pointer(pointer, made, status);
}

/* `step` counts from 1 along `steps` in R/library.R. */
static maxie_status perform(int step, maxie_data *data, const char *path, const maxie_model *fitted,
                            maxie_result **result) {
    switch (step) {
    case 1: return maxie_fit(context, data, result);
    case 2: return maxie_model_score(context, fitted, data, result);
    case 3: return maxie_simulate(context, data, result);
    case 4: return maxie_power(context, result);
    case 5: return maxie_summarize(context, data, path, result);
    case 6: return maxie_summary_show(context, path, result);
    case 7: return maxie_selftest(context, result);
    case 8:
        return data ? maxie_data_inspect(context, data, result)
                    : maxie_inspect(context, path, result);
    default: return maxie_devices(context, result);
    }
}

static SEXP run(SEXP step, SEXP data, SEXP path, SEXP fitted) {
    const char *file = text_of(path, 0);
    SEXP pointer = new_pointer("result", R_NilValue);
    maxie_result *result = NULL;
    const maxie_status status =
        perform(Rf_asInteger(step), handle_of(data), file, handle_of(fitted), &result);
    return filled_pointer(pointer, result, status);
}

static SEXP render(SEXP pointer, SEXP format) {
    const char *text = NULL;
    check(maxie_result_render(context, R_ExternalPtrAddr(pointer), Rf_asInteger(format), &text));
    return string_of(text);
}

static SEXP write_files(SEXP pointer, SEXP directory) {
    return check(maxie_result_write(context, R_ExternalPtrAddr(pointer), text_of(directory, 0)));
}

/* A matrix with a column for each composite, and the names of its rows; NULL if there is none. */
static SEXP vectors(SEXP pointer, SEXP kind, SEXP pair) {
    const maxie_result *result = R_ExternalPtrAddr(pointer);
    const maxie_vector vector = Rf_asInteger(kind);
    const int64_t length = maxie_result_length(result, vector);
    if (length == 0)
        return R_NilValue;
    SEXP values = PROTECT(Rf_allocMatrix(REALSXP, (int)length, 2));
    SEXP names = PROTECT(Rf_allocVector(STRSXP, maxie_result_name(result, vector, 0) ? length : 0));
    SEXP dimnames = PROTECT(Rf_allocVector(VECSXP, 2));
    for (int side = 0; side < 2; side++)
        check(maxie_result_vector(context, result, vector, Rf_asInteger(pair), side,
                                  REAL(values) + side * length));
    for (R_xlen_t i = 0; i < XLENGTH(names); i++)
        SET_STRING_ELT(names, i, Rf_mkCharCE(maxie_result_name(result, vector, i), CE_UTF8));
    SET_VECTOR_ELT(dimnames, 0, names);
    Rf_setAttrib(values, R_DimNamesSymbol, dimnames);
    UNPROTECT(3);
    return values;
}

/* A pointer does not survive saveRDS. A keepsake is an empty vector that holds one, and is saved
 * as the result's files, so that only those who save a result pay for making them. */
static R_xlen_t keepsake_length(SEXP self) {
    (void)self;
    return 0;
}

static void *keepsake_bytes(SEXP self, Rboolean writable) {
    (void)self, (void)writable;
    return &interrupted; /* any address serves for no bytes */
}

static SEXP keepsake_copy(SEXP self, Rboolean deep) {
    (void)deep;
    return R_new_altrep(keepsake_class, R_altrep_data1(self), R_NilValue);
}

static SEXP keepsake_state(SEXP self) {
    return call_r("files_of", R_altrep_data1(self), R_NilValue);
}

static SEXP keepsake_restored(SEXP class, SEXP state) {
    (void)class;
    return state;
}

static SEXP keep(SEXP pointer) {
    return R_new_altrep(keepsake_class, pointer, R_NilValue);
}

/* The pointer; or, once saved and loaded, the list of files. */
static SEXP kept(SEXP keepsake) {
    return R_altrep_inherits(keepsake, keepsake_class) ? R_altrep_data1(keepsake)
                                                       : VECTOR_ELT(keepsake, 0);
}

#define ENTRY(name, arguments) \
    { #name, (DL_FUNC)(void (*)(void))name, arguments }

void R_init_maxie(DllInfo *library) {
    static const R_CallMethodDef entries[] = {
        ENTRY(drop, 1),     ENTRY(commands_of, 1), ENTRY(configure, 2),   ENTRY(borrow, 3),
        ENTRY(frame, 3),    ENTRY(assign_role, 3), ENTRY(add, 3),         ENTRY(plan, 3),
        ENTRY(describe, 2), ENTRY(fill, 3),        ENTRY(read_files, 3),  ENTRY(model, 2),
        ENTRY(run, 4),      ENTRY(render, 2),      ENTRY(write_files, 2), ENTRY(vectors, 3),
        ENTRY(keep, 1),     ENTRY(kept, 1),        ENTRY(left_out, 3),    {NULL, NULL, 0}};
    R_registerRoutines(library, NULL, entries, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
    keepsake_class = R_make_altraw_class("keepsake", "maxie", library);
    R_set_altrep_Length_method(keepsake_class, keepsake_length);
    R_set_altvec_Dataptr_method(keepsake_class, keepsake_bytes);
    R_set_altrep_Duplicate_method(keepsake_class, keepsake_copy);
    R_set_altrep_Serialized_state_method(keepsake_class, keepsake_state);
    R_set_altrep_Unserialize_method(keepsake_class, keepsake_restored);
    if (maxie_context_create(&context) != MAXIE_OK)
        Rf_error("maxie: out of memory");
    maxie_set_progress(context, on_progress, NULL);
}
