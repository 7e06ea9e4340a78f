/* Walks objects and arrays along the schema's tables, and builds their repaired copy. */
#include "onc/check.h"

#include <glib/gi18n-lib.h>

static json_t *
check_item(OncCheck *check, const OncField *field, json_t *value)
{
    return field->type ? onc_check_object(check, field->type, value)
                       : onc_check_scalar(check, field, value);
}

json_t *
onc_check_items(OncCheck *check, const OncField *field, json_t *value)
{
    if (json_is_array(value))
        return json_incref(value);
    if (field->type ? json_is_object(value) : json_is_string(value)) {
        onc_check_warn(check, NULL, "converted",
                       _("read as an array of one item; put it between [ and ]"));
        return json_pack("[O]", value);
    }
    onc_check_wrong_type(check, value, _("an array"));
    return NULL;
}

static json_t *
check_array(OncCheck *check, const OncField *field, json_t *value)
{
    g_autoptr(json_t) items = onc_check_items(check, field, value);
    json_t *result, *item;
    size_t i;

    if (!items)
        return NULL;
    if (json_array_size(items) == 0 && (field->flags & ONC_FIELD_NOT_EMPTY))
        onc_check_error(check, NULL, "bad-value", _("this must not be empty; fill it in"));
    result = json_array();
    json_array_foreach (items, i, item) {
        gsize mark = onc_check_enter_item(check, i);
        json_t *checked = check_item(check, field, item);

        if (checked)
            json_array_append_new(result, checked);
        onc_check_leave(check, mark);
    }
    return result;
}

json_t *
onc_check_field(OncCheck *check, const OncField *field, json_t *value)
{
    if (field->flags & ONC_FIELD_READ_ONLY) {
        onc_check_warn(check, NULL, "read-only",
                       _("the system fills this in, so it is ignored; remove it"));
        return NULL;
    }
    /* In place of a server check, null may be a blank that a template failed to fill. */
    if (json_is_null(value) && !(field->flags & ONC_FIELD_GUARD)) {
        onc_check_warn(check, NULL, "converted", _("null was read as absent; remove the field"));
        return NULL;
    }
    return field->flags & ONC_FIELD_ARRAY ? check_array(check, field, value)
                                          : check_item(check, field, value);
}

static void
report_ignored(OncCheck *check, const OncField *field)
{
    g_autofree char *values = onc_check_list_values(field->when.values);

    onc_check_warn(check, field->name, "ignored-field",
                   _("this is ignored unless %s is %s; remove it, or change that"),
                   field->when.field, values);
}

static void
check_absent(OncCheck *check, const OncField *field, const json_t *object)
{
    /* A choice among constants decides which other fields count, so it cannot be left open. */
    if (!field->values &&
        onc_json_array_has_string(json_object_get(object, "Recommended"), field->name))
        return;
    if (field->flags & ONC_FIELD_REQUIRED)
        onc_check_error(check, field->name, "missing-field", _("this field is required; add it"));
    else
        onc_check_warn(check, field->name, "spec-rule",
                       _("the specification requires this field; add it"));
}

/* One that is faulty or ignored can be read all the same. */
static void
note_secret(OncCheck *check, const OncField *field, const json_t *value)
{
    if (!check->first_secret && json_string_length(value) > 0 &&
        onc_field_holds_secret(field, value))
        check->first_secret = onc_path_join(check->path->str, field->name);
}

static void
check_member(OncCheck *check, const OncType *type, const OncField *field, json_t *value,
             json_t *result)
{
    guint errors = check->errors;
    json_t *checked = NULL;

    note_secret(check, field, value);
    if (!onc_field_applies(type, field, result)) {
        if (value)
            report_ignored(check, field);
        return;
    }
    if (value) {
        gsize mark = onc_check_enter(check, field->name);

        if ((checked = onc_check_field(check, field, value)))
            json_object_set_new_nocheck(result, field->name, checked);
        if (checked && g_str_equal(field->name, "Recommended"))
            onc_check_recommended(check, type, result);
        onc_check_leave(check, mark);
    }
    if (!checked && check->errors == errors &&
        (field->flags & (ONC_FIELD_REQUIRED | ONC_FIELD_EXPECTED)))
        check_absent(check, field, result);
}

json_t *
onc_check_object(OncCheck *check, const OncType *type, const json_t *value)
{
    json_t *members[ONC_MAX_FIELDS] = {NULL};
    gboolean faulty[ONC_MAX_FIELDS] = {FALSE};
    guint errors_at_start = check->errors;
    json_t *result;

    if (!json_is_object(value)) {
        onc_check_wrong_type(check, value, _("an object"));
        return NULL;
    }
    result = json_object();
    onc_check_names(check, type, value, members);
    for (gsize i = 0; type->fields[i].name; i++) {
        const OncField *field = &type->fields[i];
        guint errors = check->errors;

        if (!members[i] && !(field->flags & (ONC_FIELD_REQUIRED | ONC_FIELD_EXPECTED)))
            continue;
        /* Whether a field counts is unknown while the one that decides is faulty. */
        if (errors != errors_at_start && field->when.field &&
            faulty[onc_type_field(type, field->when.field) - type->fields]) {
            faulty[i] = TRUE;
            continue;
        }
        check_member(check, type, field, members[i], result);
        faulty[i] = check->errors != errors;
    }
    if (check->errors == errors_at_start)
        onc_check_rules(check, type, result);
    return result;
}
