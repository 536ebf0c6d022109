/* Hands Python's buffers to the loops. It uses the limited API alone, so one build serves every later Python. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "loops.h"

enum { MOST_ARGUMENTS = 8 };

static bool read_number(PyObject *object, Argument *number) {
    number->data = NULL;
    number->size = PyLong_AsSize_t(object);
    if (number->size <= INT32_MAX) return true;
    if (!PyErr_Occurred()) PyErr_SetString(PyExc_OverflowError, "a size is too large for the compiled kernel");
    return false;
}

typedef struct {
    const char *name, *kinds;
    bool (*run)(const Argument *);
} Loop;

/* A loop with its arguments. The views keep their arrays alive, and in their places. */
typedef struct {
    const Loop *loop;
    Argument given[MOST_ARGUMENTS];
    size_t held;
    Py_buffer views[MOST_ARGUMENTS];
} Call;

static bool hold(Call *call, PyObject *const *objects, Py_ssize_t count) {
    const char *kinds = call->loop->kinds;
    if (count > MOST_ARGUMENTS || (size_t)count != strlen(kinds)) {
        PyErr_Format(PyExc_TypeError, "%s takes %zu arguments", call->loop->name, strlen(kinds));
        return false;
    }
    for (Py_ssize_t k = 0; k < count; k++) {
        Py_buffer *view = &call->views[call->held];
        if (kinds[k] == 'n') {
            if (!read_number(objects[k], &call->given[k])) return false;
        } else if (PyObject_GetBuffer(objects[k], view, kinds[k] == 'w' ? PyBUF_WRITABLE : PyBUF_SIMPLE)) {
            return false;
        } else {
            call->given[k] = (Argument){view->buf, (size_t)view->len};
            call->held++;
        }
    }
    return true;
}

static void release(Call *call) {
    while (call->held > 0) PyBuffer_Release(&call->views[--call->held]);
}

static bool make(const Call *call) {
    if (call->loop->run(call->given)) return true;
    PyErr_Format(PyExc_ValueError, "the sizes of the arrays of %s do not fit together", call->loop->name);
    return false;
}

static PyObject *call_once(const Loop *loop, PyObject *const *objects, Py_ssize_t count) {
    Call call;
    call.loop = loop, call.held = 0;
    const bool is_fine = hold(&call, objects, count) && make(&call);
    release(&call);
    return is_fine ? Py_NewRef(Py_None) : NULL;
}

#define WRAP(name, kinds)                                                                        \
    static const Loop loop_##name = {#name, kinds, name};                                        \
    static PyObject *call_##name(PyObject *module, PyObject *const *objects, Py_ssize_t count) { \
        (void)module;                                                                            \
        return call_once(&loop_##name, objects, count);                                          \
    }
EACH_LOOP(WRAP)

/* Calls for a tape lie in an array that ends with one that has no loop. */
static const char CAPSULE[] = "secure_csp.calls";

static void free_calls(PyObject *capsule) {
    Call *calls = PyCapsule_GetPointer(capsule, CAPSULE);
    for (Call *call = calls; call && call->loop; call++) release(call);
    PyMem_Free(calls);
}

/* From a tuple of a loop's name and its arguments. */
static bool hold_named(Call *call, PyObject *tuple) {
#define ADDRESS(name, kinds) &loop_##name,
    static const Loop *const loops[] = {EACH_LOOP(ADDRESS) NULL};
    PyObject *objects[MOST_ARGUMENTS], *name = PyTuple_GetItem(tuple, 0);
    const char *text = name ? PyUnicode_AsUTF8AndSize(name, NULL) : NULL;
    if (!text) return false;
    const Loop *const *loop = loops;
    while (*loop && strcmp((*loop)->name, text)) loop++;
    if (!(call->loop = *loop)) return PyErr_Format(PyExc_ValueError, "no loop is called %s", text), false;
    const Py_ssize_t count = PyTuple_Size(tuple) - 1;
    for (Py_ssize_t k = 0; k < count && k < MOST_ARGUMENTS; k++) objects[k] = PyTuple_GetItem(tuple, k + 1);
    return hold(call, objects, count);
}

/* From a tuple of such tuples. */
static PyObject *bind_calls(PyObject *module, PyObject *tuples) {
    (void)module;
    const Py_ssize_t count = PyTuple_Size(tuples);
    if (count < 0) return NULL;
    Call *calls = PyMem_Calloc((size_t)count + 1, sizeof(Call));
    if (!calls) return PyErr_NoMemory();
    PyObject *capsule = PyCapsule_New(calls, CAPSULE, free_calls);
    if (!capsule) return PyMem_Free(calls), NULL;
    for (Py_ssize_t k = 0; k < count; k++) {
        if (!hold_named(&calls[k], PyTuple_GetItem(tuples, k))) return Py_DecRef(capsule), NULL;
    }
    return capsule;
}

static PyObject *make_calls(PyObject *module, PyObject *capsule) {
    (void)module;
    const Call *call = PyCapsule_GetPointer(capsule, CAPSULE);
    while (call && call->loop && make(call)) call++;
    return call && !call->loop ? Py_NewRef(Py_None) : NULL;
}

#define LIST(name, kinds) {#name, (PyCFunction)(void (*)(void))call_##name, METH_FASTCALL, NULL},
static PyMethodDef functions[] = {
    {"bind_calls", bind_calls, METH_O, NULL},
    {"make_calls", make_calls, METH_O, NULL},
    EACH_LOOP(LIST){NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_c", .m_methods = functions};

PyMODINIT_FUNC PyInit__c(void);
PyMODINIT_FUNC PyInit__c(void) { return PyModuleDef_Init(&definition); }
