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
    Py_XDECREF(errors ? PyObject_CallMethod(errors, "_raise", "is", status, maxie_message(context))
                      : NULL);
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
    return Py_BuildValue("zz", maxie_option(index, MAXIE_OPTION_NAME),
                         maxie_option(index, MAXIE_OPTION_COMMANDS));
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

FUNCTION(borrow) {
    maxie_context *context = NULL;
    maxie_data *data = NULL;
    PyObject *owner = NULL;
    Py_buffer view;
    int by_rows = 0;
    PARSE("O&Op", as_context, &context, &owner, &by_rows);
    if (PyObject_GetBuffer(owner, &view, PyBUF_STRIDES) != 0)
        return NULL;
    const maxie_array array = {sizeof array,
                               view.buf,
                               view.shape[0],
                               view.shape[1],
                               view.shape[!by_rows] > 1 ? view.strides[!by_rows] / view.itemsize
                                                        : 0,
                               view.itemsize == sizeof(float) ? MAXIE_F32 : MAXIE_F64,
                               by_rows ? MAXIE_ROW_MAJOR : MAXIE_COLUMN_MAJOR};
    PyBuffer_Release(&view);
    const maxie_status status = maxie_data_from_array(context, &array, &data);
    return data_unless_raised(context, status, data);
}

FUNCTION(read) {
    maxie_context *context = NULL;
    maxie_data *data = NULL;
    maxie_status status = MAXIE_OK;
    PyObject *list = NULL;
    int summaries = 0;
    PARSE("O&O!p", as_context, &context, &PyList_Type, &list, &summaries);
    const int64_t count = PyList_GET_SIZE(list);
    const char **paths = strings_of(list);
    if (!paths)
        return NULL;
    WITHOUT_GIL(summaries ? maxie_data_from_summaries(context, paths, count, &data)
                          : maxie_data_read(context, paths[0], &data));
    PyMem_Free(paths);
    return data_unless_raised(context, status, data);
}

FUNCTION(name) {
    maxie_context *context = NULL;
    maxie_data *data = NULL;
    PyObject *list = NULL;
    int samples = 0;
    PARSE("O&O&O!p", as_context, &context, as_data, &data, &PyList_Type, &list, &samples);
    const char **names = strings_of(list);
    if (!names)
        return NULL;
    const maxie_status status = samples ? maxie_data_name_samples(context, data, names)
                                        : maxie_data_name_mediators(context, data, names);
    PyMem_Free(names);
    return none_unless_raised(context, status);
}

FUNCTION(add) {
    maxie_context *context = NULL;
    maxie_data *data = NULL;
    maxie_status status = MAXIE_OK;
    PyObject *values = NULL;
    Py_buffer view;
    const char *name = NULL, **labels = NULL;
    int role = 0;
    PARSE("O&O&isO", as_context, &context, as_data, &data, &role, &name, &values);
    if (PyList_Check(values)) {
        labels = strings_of(values);
        if (labels)
            status =
                maxie_data_add_labels(context, data, role, name, labels, PyList_GET_SIZE(values));
        PyMem_Free(labels);
    } else if (PyObject_GetBuffer(values, &view, PyBUF_SIMPLE) == 0) {
        status = maxie_data_add_numbers(context, data, role, name, view.buf,
                                        view.len / (Py_ssize_t)sizeof(double));
        PyBuffer_Release(&view);
    }
    return none_unless_raised(context, status);
}

static maxie_status dispatch(maxie_context *context, const char *command, maxie_data *data,
                             const char *path, maxie_result **result) {
    if (strcmp(command, "fit") == 0)
        return maxie_fit(context, data, result);
    if (strcmp(command, "score") == 0)
        return maxie_score(context, path, data, result);
    if (strcmp(command, "simulate") == 0)
        return maxie_simulate(context, data, result);
    if (strcmp(command, "summarize") == 0)
        return data ? maxie_summarize(context, data, path, result)
                    : maxie_summary_show(context, path, result);
    if (strcmp(command, "power") == 0)
        return maxie_power(context, result);
    return strcmp(command, "selftest") == 0 ? maxie_selftest(context, result)
                                            : maxie_devices(context, result);
}

FUNCTION(run) {
    maxie_context *context = NULL;
    maxie_data *data = NULL;
    maxie_result *result = NULL;
    maxie_status status = MAXIE_OK;
    const char *command = NULL, *path = NULL;
    PARSE("O&sO&y", as_context, &context, &command, as_data, &data, &path);
    WITHOUT_GIL(dispatch(context, command, data, path, &result));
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
static PyMethodDef methods[] = {METHOD(version), METHOD(option),
                                METHOD(context), METHOD(configure),
                                METHOD(borrow),  METHOD(read),
                                METHOD(name),    METHOD(add),
                                METHOD(run),     METHOD(render),
                                METHOD(write),   METHOD(vector),
                                METHOD(texts),   {0}};

PyMODINIT_FUNC PyInit__native(void) {
    static PyModuleDef module = {PyModuleDef_HEAD_INIT, "_native", NULL, 0, methods};
    return PyModuleDef_Init(&module);
}
