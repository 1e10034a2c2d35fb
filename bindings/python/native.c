/* maxie._native: the C API, with capsules for its handles. _native.pyi has the signatures. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <maxie/maxie.h>
#include <stdbool.h>

#define HANDLE(type)                                                                \
    static void drop_##type(PyObject *capsule) {                                    \
        maxie_##type##_free(PyCapsule_GetPointer(capsule, #type));                  \
    }                                                                               \
    static PyObject *wrap_##type(maxie_##type *handle) {                            \
        PyObject *capsule = PyCapsule_New(handle, #type, drop_##type);              \
        if (!capsule)                                                               \
            maxie_##type##_free(handle);                                            \
        return capsule;                                                             \
    }                                                                               \
    static int as_##type(PyObject *capsule, void **handle) {                        \
        *handle = capsule == Py_None ? NULL : PyCapsule_GetPointer(capsule, #type); \
        return capsule == Py_None || *handle;                                       \
    }
HANDLE(context)
HANDLE(data)
HANDLE(frame)
HANDLE(model)
HANDLE(result)

#define FUNCTION(name) static PyObject *py_##name(PyObject *Py_UNUSED(self), PyObject *arguments)
#define PARSE(...)                                     \
    do {                                               \
        if (!PyArg_ParseTuple(arguments, __VA_ARGS__)) \
            return NULL;                               \
    } while (0)

/* Sets `status`, and lets other Python threads run meanwhile. */
#define WITHOUT_GIL(call)                            \
    do {                                             \
        PyThreadState *thread = PyEval_SaveThread(); \
        status = (call);                             \
        PyEval_RestoreThread(thread);                \
    } while (0)

/* An exception that is already set, such as KeyboardInterrupt, comes before the status. */
static bool raised(const maxie_context *context, maxie_status status) {
    if (PyErr_Occurred() || status == MAXIE_OK)
        return PyErr_Occurred();
    PyObject *errors = PyImport_ImportModule("maxie.errors");
    if (errors)
        Py_XDECREF(PyObject_CallMethod(errors, "_raise", "is", status, maxie_message(context)));
    Py_XDECREF(errors);
    return true;
}

static PyObject *none_unless_raised(const maxie_context *context, maxie_status status) {
    return raised(context, status) ? NULL : Py_NewRef(Py_None);
}

static PyObject *data_unless_raised(const maxie_context *context, maxie_status status,
                                    maxie_data *data) {
    if (!raised(context, status))
        return wrap_data(data);
    maxie_data_free(data);
    return NULL;
}

static int check_signals(void *Py_UNUSED(user), const char *Py_UNUSED(stage),
                         int64_t Py_UNUSED(done), int64_t Py_UNUSED(total)) {
    const PyGILState_STATE state = PyGILState_Ensure();
    const int interrupted = PyErr_Occurred() || PyErr_CheckSignals();
    PyGILState_Release(state);
    return interrupted;
}

/* Borrows the bytes of each str or bytes in a list; None gives NULL. The caller frees the array. */
static const char **strings_of(PyObject *list) {
    const char **strings = PyMem_Calloc((size_t)PyList_GET_SIZE(list) + 1, sizeof *strings);
    if (!strings)
        return (const char **)PyErr_NoMemory();
    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(list); i++) {
        PyObject *item = PyList_GET_ITEM(list, i);
        if (!PyArg_Parse(item, PyBytes_Check(item) ? "y" : "z", &strings[i])) {
            PyMem_Free(strings);
            return NULL;
        }
    }
    return strings;
}

static bool append(PyObject *list, PyObject *item) {
    const bool added = item && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return added;
}

/* Files may hold names that are not UTF-8. */
static PyObject *text_of(const char *text) {
    return PyUnicode_DecodeUTF8(text, (Py_ssize_t)strlen(text), "replace");
}

FUNCTION(version) {
    PARSE("");
    return text_of(maxie_version());
}

FUNCTION(option) {
    long long index = 0;
    PARSE("L", &index);
    if (!maxie_option(index, MAXIE_OPTION_NAME))
        Py_RETURN_NONE;
    return Py_BuildValue(
        "sssss", maxie_option(index, MAXIE_OPTION_NAME), maxie_option(index, MAXIE_OPTION_VALUE),
        maxie_option(index, MAXIE_OPTION_HELP), maxie_option(index, MAXIE_OPTION_COMMANDS),
        maxie_option(index, MAXIE_OPTION_GROUP));
}

FUNCTION(context) {
    maxie_context *context = NULL;
    PARSE("");
    if (maxie_context_create(&context) != MAXIE_OK)
        return PyErr_NoMemory();
    maxie_set_progress(context, check_signals, NULL);
    return wrap_context(context);
}

FUNCTION(configure) {
    maxie_context *context = NULL;
    PyObject *options = NULL, *key = NULL, *item = NULL;
    const char *name = NULL, *value = NULL;
    PARSE("O&O!", as_context, &context, &PyDict_Type, &options);
    maxie_reset(context);
    for (Py_ssize_t at = 0; PyDict_Next(options, &at, &key, &item);)
        if (!PyArg_Parse(key, "s", &name) || !PyArg_Parse(item, "s", &value) ||
            raised(context, maxie_set(context, name, value)))
            return NULL;
    Py_RETURN_NONE;
}

/* As strings_of, for an argument that may be None. */
static bool optional_strings(PyObject *list, const char ***strings) {
    if (list == Py_None)
        return true;
    if (!PyList_Check(list))
        return PyErr_BadArgument();
    *strings = strings_of(list);
    return *strings != NULL;
}

FUNCTION(frame) {
    maxie_context *context = NULL;
    maxie_frame *frame = NULL;
    PyObject *list = NULL;
    const char **names = NULL, *is_numeric = NULL;
    Py_ssize_t flags = 0, width = 0;
    PARSE("O&Oz#n", as_context, &context, &list, &is_numeric, &flags, &width);
    if (!optional_strings(list, &names))
        return NULL;
    const maxie_status status =
        maxie_frame_create(context, names, (const uint8_t *)is_numeric, width, &frame);
    PyMem_Free(names);
    return raised(context, status) ? NULL : wrap_frame(frame);
}

FUNCTION(head_rows) {
    maxie_context *context = NULL;
    maxie_frame *frame = NULL;
    const char *heading = NULL;
    PARSE("O&O&s", as_context, &context, as_frame, &frame, &heading);
    return none_unless_raised(context, maxie_frame_head_rows(context, frame, heading));
}

FUNCTION(assign) {
    maxie_context *context = NULL;
    maxie_frame *frame = NULL;
    const char *name = NULL;
    int role = 0;
    PARSE("O&O&is", as_context, &context, as_frame, &frame, &role, &name);
    return none_unless_raised(context, maxie_frame_assign(context, frame, role, name));
}

/* The values are a list of labels, or an array of doubles. The caller frees the labels' array. */
static bool set_values(PyObject *values, maxie_column *column) {
    Py_buffer view;
    if (PyList_Check(values)) {
        column->count = PyList_GET_SIZE(values);
        column->labels = strings_of(values);
        return column->labels != NULL;
    }
    if (PyObject_GetBuffer(values, &view, PyBUF_SIMPLE) != 0)
        return false;
    column->numbers = view.buf;
    column->count = view.len / (Py_ssize_t)sizeof(double);
    PyBuffer_Release(&view);
    return true;
}

/* The number is the column's place in the frame, or else its role. */
static PyObject *hand_over(PyObject *arguments, bool is_in_frame) {
    maxie_context *context = NULL;
    maxie_frame *frame = NULL;
    maxie_status status = MAXIE_OK;
    maxie_column column = {.size = sizeof column};
    PyObject *values = NULL, *levels = NULL;
    int number = 0;
    PARSE("O&O&i(sOO!I)", as_context, &context, as_frame, &frame, &number, &column.name, &values,
          &PyList_Type, &levels, &column.flags);
    column.level_count = PyList_GET_SIZE(levels);
    column.levels = strings_of(levels);
    if (column.levels && set_values(values, &column))
        status = is_in_frame ? maxie_frame_fill(context, frame, number, &column)
                             : maxie_frame_add(context, frame, number, &column);
    PyMem_Free((void *)column.labels);
    PyMem_Free((void *)column.levels);
    return none_unless_raised(context, status);
}

FUNCTION(add) {
    return hand_over(arguments, false);
}

FUNCTION(fill) {
    return hand_over(arguments, true);
}

FUNCTION(plan) {
    maxie_context *context = NULL;
    maxie_frame *frame = NULL;
    maxie_model *model = NULL;
    Py_ssize_t width = 0;
    PARSE("O&O&O&n", as_context, &context, as_frame, &frame, as_model, &model, &width);
    PyObject *uses = PyBytes_FromStringAndSize(NULL, width);
    if (uses && raised(context,
                       maxie_frame_plan(context, frame, model, (uint8_t *)PyBytes_AS_STRING(uses))))
        Py_CLEAR(uses);
    return uses;
}

static bool view_matrix(PyObject *owner, bool by_rows, maxie_array *array) {
    Py_buffer view;
    if (PyObject_GetBuffer(owner, &view, PyBUF_STRIDES) != 0)
        return false;
    const int outer = by_rows ? 0 : 1;
    *array = (maxie_array){.size = sizeof *array,
                           .values = view.buf,
                           .rows = view.shape[0],
                           .columns = view.shape[1],
                           .type = view.itemsize == sizeof(float) ? MAXIE_F32 : MAXIE_F64,
                           .order = by_rows ? MAXIE_ROW_MAJOR : MAXIE_COLUMN_MAJOR};
    if (view.shape[outer] > 1)
        array->stride = view.strides[outer] / view.itemsize;
    PyBuffer_Release(&view);
    return true;
}

FUNCTION(borrow) {
    maxie_context *context = NULL;
    maxie_frame *frame = NULL;
    maxie_data *data = NULL;
    maxie_array array;
    PyObject *owner = NULL, *list = NULL;
    const char **samples = NULL;
    int by_rows = 0;
    PARSE("O&O&OpO", as_context, &context, as_frame, &frame, &owner, &by_rows, &list);
    if (!view_matrix(owner, by_rows, &array) || !optional_strings(list, &samples))
        return NULL;
    const maxie_status status = maxie_data_from_frame(context, frame, &array, samples, &data);
    PyMem_Free(samples);
    return data_unless_raised(context, status, data);
}

FUNCTION(read) {
    maxie_context *context = NULL;
    maxie_model *model = NULL;
    maxie_data *data = NULL;
    maxie_status status = MAXIE_OK;
    PyObject *list = NULL;
    int summaries = 0;
    PARSE("O&O!p|O&", as_context, &context, &PyList_Type, &list, &summaries, as_model, &model);
    const int64_t count = PyList_GET_SIZE(list);
    const char **paths = strings_of(list);
    if (!paths)
        return NULL;
    if (summaries)
        WITHOUT_GIL(maxie_data_from_summaries(context, paths, count, &data));
    else if (model)
        WITHOUT_GIL(maxie_model_read_data(context, model, paths[0], &data));
    else
        WITHOUT_GIL(maxie_data_read(context, paths[0], &data));
    PyMem_Free(paths);
    return data_unless_raised(context, status, data);
}

static PyObject *model_unless_raised(const maxie_context *context, maxie_status status,
                                     maxie_model *model) {
    if (!raised(context, status))
        return wrap_model(model);
    maxie_model_free(model);
    return NULL;
}

/* This keeps the GIL, since it may fill the result's caches. */
FUNCTION(model_of) {
    maxie_context *context = NULL;
    maxie_result *result = NULL;
    maxie_model *model = NULL;
    PARSE("O&O&", as_context, &context, as_result, &result);
    const maxie_status status = maxie_model_from_result(context, result, &model);
    return model_unless_raised(context, status, model);
}

FUNCTION(read_model) {
    maxie_context *context = NULL;
    maxie_model *model = NULL;
    maxie_status status = MAXIE_OK;
    const char *directory = NULL;
    PARSE("O&y", as_context, &context, &directory);
    WITHOUT_GIL(maxie_model_read(context, directory, &model));
    return model_unless_raised(context, status, model);
}

FUNCTION(parse_model) {
    maxie_context *context = NULL;
    maxie_model *model = NULL;
    maxie_status status = MAXIE_OK;
    const char *json = NULL, *weights = NULL;
    Py_ssize_t json_size = 0, weights_size = 0;
    PARSE("O&y#y#", as_context, &context, &json, &json_size, &weights, &weights_size);
    WITHOUT_GIL(maxie_model_from_bytes(context, json, json_size, weights, weights_size, &model));
    return model_unless_raised(context, status, model);
}

static maxie_status dispatch(maxie_context *context, const char *command, maxie_data *data,
                             const char *path, const maxie_model *model, maxie_result **result) {
    if (strcmp(command, "fit") == 0)
        return maxie_fit(context, data, result);
    if (strcmp(command, "score") == 0)
        return maxie_model_score(context, model, data, result);
    if (strcmp(command, "simulate") == 0)
        return maxie_simulate(context, data, result);
    if (strcmp(command, "summarize") == 0)
        return data ? maxie_summarize(context, data, path, result)
                    : maxie_summary_show(context, path, result);
    if (strcmp(command, "inspect") == 0)
        return data ? maxie_data_inspect(context, data, result)
                    : maxie_inspect(context, path, result);
    if (strcmp(command, "power") == 0)
        return maxie_power(context, result);
    return strcmp(command, "selftest") == 0 ? maxie_selftest(context, result)
                                            : maxie_devices(context, result);
}

FUNCTION(run) {
    maxie_context *context = NULL;
    maxie_data *data = NULL;
    maxie_model *model = NULL;
    maxie_result *result = NULL;
    maxie_status status = MAXIE_OK;
    const char *command = NULL, *path = NULL;
    PARSE("O&sO&yO&", as_context, &context, &command, as_data, &data, &path, as_model, &model);
    WITHOUT_GIL(dispatch(context, command, data, path, model, &result));
    if (!raised(context, status))
        return wrap_result(result);
    maxie_result_free(result);
    return NULL;
}

/* Rendering and writing keep the GIL: they fill the result's caches, and threads may share it. */
FUNCTION(render) {
    maxie_context *context = NULL;
    maxie_result *result = NULL;
    const char *text = NULL;
    int format = 0;
    PARSE("O&O&i", as_context, &context, as_result, &result, &format);
    return raised(context, maxie_result_render(context, result, format, &text)) ? NULL
                                                                                : text_of(text);
}

FUNCTION(write) {
    maxie_context *context = NULL;
    maxie_result *result = NULL;
    const char *directory = NULL;
    PARSE("O&O&y", as_context, &context, as_result, &result, &directory);
    return none_unless_raised(context, maxie_result_write(context, result, directory));
}

FUNCTION(vector) {
    maxie_context *context = NULL;
    maxie_result *result = NULL;
    long long pair = 0;
    int kind = 0, composite = 0;
    PARSE("O&O&iLi", as_context, &context, as_result, &result, &kind, &pair, &composite);
    const Py_ssize_t size = maxie_result_length(result, kind) * (Py_ssize_t)sizeof(double);
    PyObject *bytes = PyByteArray_FromStringAndSize(NULL, size);
    if (bytes && size > 0 &&
        raised(context, maxie_result_vector(context, result, kind, pair, composite,
                                            (double *)PyByteArray_AS_STRING(bytes))))
        Py_CLEAR(bytes);
    return bytes;
}

/* The names along a vector, or without one the warnings. */
FUNCTION(texts) {
    maxie_result *result = NULL;
    int kind = -1;
    PARSE("O&|i", as_result, &result, &kind);
    PyObject *list = PyList_New(0);
    for (int64_t i = 0; list; i++) {
        const char *text =
            kind < 0 ? maxie_result_warning(result, i) : maxie_result_name(result, kind, i);
        if (!text)
            break;
        if (!append(list, text_of(text)))
            Py_CLEAR(list);
    }
    return list;
}

#define METHOD(name) \
    { #name, py_##name, METH_VARARGS, NULL }
static PyMethodDef methods[] = {METHOD(version),   METHOD(option),     METHOD(context),
                                METHOD(configure), METHOD(frame),      METHOD(head_rows),
                                METHOD(assign),    METHOD(add),        METHOD(fill),
                                METHOD(plan),      METHOD(borrow),     METHOD(read),
                                METHOD(model_of),  METHOD(read_model), METHOD(parse_model),
                                METHOD(run),       METHOD(render),     METHOD(write),
                                METHOD(vector),    METHOD(texts),      {0}};

PyMODINIT_FUNC PyInit__native(void) {
    static PyModuleDef module = {PyModuleDef_HEAD_INIT, "_native", NULL, 0, methods};
    return PyModuleDef_Init(&module);
}
