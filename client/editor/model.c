#include "editor/model.h"

#include "base/text.h"

#define MAX_STEPS 200

static void
state_clear(EditorState *state)
{
    json_decref(state->root);
    onc_secret_free(state->passphrase);
}

static void
state_free(gpointer state)
{
    state_clear(state);
    g_free(state);
}

static EditorState
state_copy(const EditorState *state)
{
    return (EditorState){json_deep_copy(state->root), g_strdup(state->passphrase)};
}

static void
forget_certificate(gpointer certificate)
{
    if (certificate)
        oncd_certificate_unref(certificate);
}

EditorModel *
editor_model_new(void)
{
    EditorModel *self = g_new0(EditorModel, 1);

    self->now.root = json_pack("{ss}", "Type", "UnencryptedConfiguration");
    self->certificates =
        g_hash_table_new_full(g_str_hash, g_str_equal, onc_secret_free, forget_certificate);
    editor_model_mark_saved(self);
    return self;
}

void
editor_model_free(EditorModel *self)
{
    state_clear(&self->now);
    state_clear(&self->saved);
    g_queue_clear_full(&self->undo, state_free);
    g_queue_clear_full(&self->redo, state_free);
    g_free(self->last_step);
    g_free(self->path);
    g_free(self->checksum);
    json_decref(self->envelope);
    g_hash_table_unref(self->certificates);
    g_free(self);
}

void
editor_model_mark_saved(EditorModel *self)
{
    state_clear(&self->saved);
    self->saved = state_copy(&self->now);
    onc_set_string(&self->last_step, NULL);
}

gboolean
editor_model_is_modified(const EditorModel *self)
{
    return !json_equal(self->now.root, self->saved.root) ||
           g_strcmp0(self->now.passphrase, self->saved.passphrase) != 0;
}

void
editor_model_begin_step(EditorModel *self, const char *name)
{
    EditorState copy;

    if (name && g_strcmp0(name, self->last_step) == 0)
        return;
    onc_set_string(&self->last_step, name);
    copy = state_copy(&self->now);
    g_queue_push_head(&self->undo, g_memdup2(&copy, sizeof copy));
    if (self->undo.length > MAX_STEPS)
        state_free(g_queue_pop_tail(&self->undo));
    g_queue_clear_full(&self->redo, state_free);
}

static gboolean
travel(EditorModel *self, GQueue *from, GQueue *to)
{
    g_autofree EditorState *state = g_queue_pop_head(from);

    if (!state)
        return FALSE;
    g_queue_push_head(to, g_memdup2(&self->now, sizeof self->now));
    self->now = *state;
    onc_set_string(&self->last_step, NULL);
    return TRUE;
}

gboolean
editor_model_undo(EditorModel *self)
{
    return travel(self, &self->undo, &self->redo);
}

gboolean
editor_model_redo(EditorModel *self)
{
    return travel(self, &self->redo, &self->undo);
}

gsize
editor_count(const json_t *list)
{
    return json_is_array(list) ? json_array_size(list) : list && !json_is_null(list);
}

json_t *
editor_item(const json_t *list, gsize index)
{
    if (json_is_array(list))
        return json_array_get(list, index);
    return index < editor_count(list) ? (json_t *) list : NULL;
}

char *
editor_item_path(const char *path, gsize index)
{
    return g_strdup_printf("%s[%" G_GSIZE_FORMAT "]", path, index);
}

gboolean
editor_path_is_within(const char *path, const char *outer)
{
    return !*outer || (g_str_has_prefix(path, outer) && strchr(".[", path[strlen(outer)]));
}

/* The last step of a path that is not empty. */
typedef struct {
    char *parent;
    const char *key; /* NULL for an item */
    gsize index;
} Step;

static void
step_clear(Step *step)
{
    g_free(step->parent);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Step, step_clear)

static Step
last_step(const char *path)
{
    const char *bracket = g_str_has_suffix(path, "]") ? strrchr(path, '[') : NULL;
    const char *dot = strrchr(path, '.');

    if (bracket)
        return (Step){g_strndup(path, bracket - path), NULL,
                      g_ascii_strtoull(bracket + 1, NULL, 10)};
    return (Step){g_strndup(path, dot ? dot - path : 0), dot ? dot + 1 : path, 0};
}

/* The key as the object spells it. */
static const char *
own_key(json_t *object, const char *key)
{
    const char *own;
    json_t *value;

    if (json_object_get(object, key))
        return key;
    json_object_foreach (object, own, value) {
        if (g_ascii_strcasecmp(own, key) == 0)
            return own;
    }
    return key;
}

json_t *
editor_model_get(const EditorModel *self, const char *path)
{
    if (!*path) {
        g_autoptr(GPtrArray) findings = onc_findings_new();
        json_t *inner = onc_document_unwrap(self->now.root, findings);

        /* The root keeps it alive. */
        json_decref(inner);
        return inner;
    }

    g_auto(Step) step = last_step(path);
    json_t *parent = editor_model_get(self, step.parent);

    return step.key ? onc_json_get_any_case(parent, step.key) : editor_item(parent, step.index);
}

static const OncType *
type_at(const char *path)
{
    const OncField *field = editor_field_at(path);

    if (!*path)
        return &onc_type_document;
    return field ? field->type : NULL;
}

const OncField *
editor_field_at(const char *path)
{
    if (!*path)
        return NULL;

    g_auto(Step) step = last_step(path);
    const OncType *type = step.key ? type_at(step.parent) : NULL;

    if (!step.key)
        return editor_field_at(step.parent);
    return type ? onc_type_field_any_case(type, step.key) : NULL;
}

OncSecret *
editor_text(const OncField *field, const json_t *value)
{
    g_autoptr(OncSecret) trimmed = NULL;

    if (!value || json_is_null(value) || json_is_object(value) || json_is_array(value))
        return NULL;
    if (!json_is_string(value))
        return onc_json_dump(value, JSON_REAL_PRECISION(15));
    trimmed = g_strstrip(g_strdup(json_string_value(value)));
    if (!*trimmed && (field->flags & ONC_FIELD_BLANK_NONE))
        return g_strdup("None");
    if (field->kind == ONC_KIND_BOOLEAN)
        return g_ascii_strdown(trimmed, -1);
    for (const char *const *allowed = field->values; allowed && *allowed; allowed++) {
        if (g_ascii_strcasecmp(trimmed, *allowed) == 0)
            return g_strdup(*allowed);
    }
    return g_strdup(json_string_value(value));
}

const char *
editor_string(const json_t *object, const char *key)
{
    return json_string_value(onc_json_get_any_case(object, key));
}

gboolean
editor_field_applies(const OncType *type, const OncField *field, const json_t *object)
{
    const OncField *decider = field->when.field ? onc_type_field(type, field->when.field) : NULL;
    g_autoptr(json_t) clean = NULL;

    if (field->flags & ONC_FIELD_READ_ONLY)
        return FALSE;
    if (!decider)
        return TRUE;
    clean = json_object();
    if (editor_field_applies(type, decider, object)) {
        g_autofree char *text = editor_text(decider, onc_json_get_any_case(object, decider->name));

        onc_json_set_string(clean, decider->name, text);
    }
    return onc_field_applies(type, field, clean);
}

/* A field that is emptied and filled again goes back to where the saved file has it. */
static void
restore_place(const EditorModel *self, const Step *step, json_t *object)
{
    const EditorModel before = {.now = self->saved};
    json_t *saved = editor_model_get(&before, step->parent);
    void *next = json_object_iter_at(saved, own_key(saved, step->key));
    g_autoptr(json_t) copy = NULL;
    gboolean follows = FALSE;
    const char *key;
    json_t *value;

    while (next && (next = json_object_iter_next(saved, next)) &&
           !json_object_get(object, json_object_iter_key(next)))
        continue;
    copy = next ? json_copy(object) : NULL;
    json_object_foreach (copy, key, value) {
        follows |= g_str_equal(key, json_object_iter_key(next));
        if (follows && !g_str_equal(key, step->key)) {
            json_object_del(object, key);
            json_object_set(object, key, value);
        }
    }
}

static void
put(EditorModel *self, const char *path, json_t *value)
{
    g_auto(Step) step = last_step(path);
    json_t *parent = editor_model_get(self, step.parent);

    if (step.key ? !json_is_object(parent) : !json_is_array(parent)) {
        if (step.key)
            parent = json_object();
        else
            parent = editor_count(parent) ? json_pack("[O]", parent) : json_array();
        put(self, step.parent, parent);
    }
    if (step.key && onc_json_get_any_case(parent, step.key)) {
        json_object_set_new(parent, own_key(parent, step.key), value);
    } else if (step.key) {
        json_object_set_new(parent, step.key, value);
        restore_place(self, &step, parent);
    } else if (step.index < json_array_size(parent)) {
        json_array_set_new(parent, step.index, value);
    } else {
        json_array_append_new(parent, value);
    }
}

static void
drop(EditorModel *self, const char *path)
{
    g_auto(Step) step = last_step(path);
    json_t *parent = editor_model_get(self, step.parent);
    const OncField *outer = editor_field_at(step.parent);

    if (!editor_model_get(self, path))
        return;
    if (step.key)
        json_object_del(parent, own_key(parent, step.key));
    else if (json_is_array(parent))
        json_array_remove(parent, step.index);

    /* What is left empty goes too, unless it is an item or must be there. */
    if (step.key ? outer && json_object_size(parent) == 0 &&
                       !(outer->flags & (ONC_FIELD_ARRAY | ONC_FIELD_REQUIRED))
                 : json_array_size(parent) == 0)
        drop(self, step.parent);
}

static guint64
applying_fields(const OncType *type, const json_t *object)
{
    guint64 set = 0;

    G_STATIC_ASSERT(ONC_MAX_FIELDS <= 64);
    for (guint i = 0; type && type->fields[i].name; i++)
        set |= (guint64) editor_field_applies(type, &type->fields[i], object) << i;
    return set;
}

void
editor_model_set(EditorModel *self, const char *path, json_t *value)
{
    g_auto(Step) step = last_step(path);
    const OncType *type = step.key ? type_at(step.parent) : NULL;
    guint64 before = applying_fields(type, editor_model_get(self, step.parent)), after;
    g_autofree char *recommended = onc_path_join(step.parent, "Recommended");

    if (value)
        put(self, path, value);
    else
        drop(self, path);

    /* A hidden field must not stay in the file, least of all a password. */
    after = applying_fields(type, editor_model_get(self, step.parent));
    for (guint i = 0; type && type->fields[i].name; i++) {
        const OncField *field = &type->fields[i];
        g_autofree char *other = NULL;

        if (!((before ^ after) >> i & 1))
            continue;
        other = onc_path_join(step.parent, field->name);
        if (before >> i & 1) {
            drop(self, other);
            editor_model_set_member(self, recommended, field->name, FALSE);
        } else if (field->type && !editor_model_get(self, other) &&
                   (field->flags & (ONC_FIELD_REQUIRED | ONC_FIELD_ARRAY)) == ONC_FIELD_REQUIRED) {
            put(self, other, json_object());
        }
    }
}

char *
editor_model_append(EditorModel *self, const char *path, json_t *value)
{
    char *item = editor_item_path(path, editor_count(editor_model_get(self, path)));

    put(self, item, value);
    return item;
}

static gssize
find_member(const EditorModel *self, const char *path, const char *wanted)
{
    const json_t *list = editor_model_get(self, path);
    const OncField *field = editor_field_at(path);

    for (gsize i = 0; field && i < editor_count(list); i++) {
        g_autofree char *text = editor_text(field, editor_item(list, i));
        gboolean any_case = g_str_equal(field->name, "Recommended");

        if (text && (any_case ? g_ascii_strcasecmp : strcmp)(text, wanted) == 0)
            return (gssize) i;
    }
    return -1;
}

gboolean
editor_model_has_member(const EditorModel *self, const char *path, const char *name)
{
    return find_member(self, path, name) >= 0;
}

void
editor_model_set_member(EditorModel *self, const char *path, const char *name, gboolean wanted)
{
    gssize index;

    if (wanted && !editor_model_has_member(self, path, name))
        g_free(editor_model_append(self, path, json_string(name)));
    while (!wanted && (index = find_member(self, path, name)) >= 0) {
        g_autofree char *item = editor_item_path(path, index);

        drop(self, item);
    }
}
