/* Strings, booleans and integers. No finding quotes one, since a secret can land in any field. */
#include <glib/gi18n-lib.h>

#include "onc/check.h"
#include "onc/spelling.h"

static const char *const json_type_names[] = {
    [JSON_OBJECT] = N_("an object"),    [JSON_ARRAY] = N_("an array"),
    [JSON_STRING] = N_("a string"),     [JSON_INTEGER] = N_("an integer"),
    [JSON_REAL] = N_("a number"),       [JSON_TRUE] = N_("true or false"),
    [JSON_FALSE] = N_("true or false"), [JSON_NULL] = N_("null"),
};

void
onc_check_wrong_type(OncCheck *check, const json_t *value, const char *wanted)
{
    /* Translators: each is a phrase such as "a string" or "an object". */
    onc_check_error(check, NULL, "wrong-type", _("this is %s; make it %s"),
                    _(json_type_names[json_typeof(value)]), wanted);
}

/* The conversions give NULL where the meaning is not plain. */

static json_t *
to_string(const OncField *field, json_t *value)
{
    char text[G_ASCII_DTOSTR_BUF_SIZE];

    if (json_is_boolean(value))
        return json_string(json_is_true(value) ? "true" : "false");
    if (json_is_number(value) && (field->flags & ONC_FIELD_VERSION)) {
        g_ascii_formatd(text, sizeof text, "%.1f", json_number_value(value));
        return g_ascii_strtod(text, NULL) == json_number_value(value) ? json_string(text) : NULL;
    }
    if (json_is_integer(value))
        return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return NULL;
}

static json_t *
to_boolean(const OncField *field, json_t *value)
{
    const char *text = json_string_value(value);

    if (json_is_integer(value) && (json_integer_value(value) | 1) == 1)
        return json_boolean(json_integer_value(value));
    if (text && g_ascii_strcasecmp(text, "true") == 0)
        return json_true();
    if (text && g_ascii_strcasecmp(text, "false") == 0)
        return json_false();
    return NULL;
}

static json_t *
to_integer(const OncField *field, json_t *value)
{
    double real = json_real_value(value);
    gint64 number;

    if (json_is_real(value) && ABS(real) < 1e15 && real == (double) (gint64) real)
        return json_integer((gint64) real);
    if (json_is_string(value) && g_ascii_string_to_signed(json_string_value(value), 10, G_MININT64,
                                                          G_MAXINT64, &number, NULL))
        return json_integer(number);
    return NULL;
}

static json_t *
convert(OncCheck *check, const OncField *field, json_t *value)
{
    static const struct {
        json_type type;
        json_t *(*from)(const OncField *field, json_t *value);
    } kinds[] = {
        [ONC_KIND_STRING] = {JSON_STRING, to_string},
        [ONC_KIND_BOOLEAN] = {JSON_TRUE, to_boolean},
        [ONC_KIND_INTEGER] = {JSON_INTEGER, to_integer},
        [ONC_KIND_NUMBER] = {JSON_REAL, to_integer},
    };
    json_type wanted = kinds[field->kind].type;
    json_t *converted;

    if (wanted == (json_is_false(value) ? JSON_TRUE : json_typeof(value)) ||
        (wanted == JSON_REAL && json_is_integer(value)))
        return json_incref(value);
    converted = kinds[field->kind].from(field, value);
    if (!converted)
        onc_check_wrong_type(check, value, _(json_type_names[wanted]));
    else if (json_is_boolean(converted))
        onc_check_warn(check, NULL, "converted", _("read as %s; write it that way"),
                       json_is_true(converted) ? "true" : "false");
    /* The specification has an integer here and Chromium a string, so both are right. */
    else if (!g_str_equal(field->name, "PersistentKeepalive"))
        /* Translators: each is a phrase such as "a string" or "an integer". */
        onc_check_warn(check, NULL, "converted", _("this is %s, read as %s; write it that way"),
                       _(json_type_names[json_typeof(value)]), _(json_type_names[wanted]));
    return converted;
}

static OncSeverity
severity_of_bad_value(const OncField *field)
{
    return field->flags & ONC_FIELD_LAX ? ONC_SEVERITY_WARNING : ONC_SEVERITY_ERROR;
}

static void
report_bad_constant(OncCheck *check, const OncField *field, const char *text)
{
    g_autofree char *allowed = onc_check_list_values(field->values);
    OncSpelling spelling = {.typed = text};

    for (gsize i = 0; field->values[i] && onc_check_may_compare(check, 1); i++)
        onc_spelling_offer(&spelling, field->values[i]);
    if (spelling.best && *spelling.best)
        onc_check_report(check, severity_of_bad_value(field), NULL, "bad-value",
                         _("unknown value; did you mean %s? The choices are: %s"), spelling.best,
                         allowed);
    else
        onc_check_report(check, severity_of_bad_value(field), NULL, "bad-value",
                         _("unknown value; use one of: %s"), allowed);
}

static json_t *
check_constant(OncCheck *check, const OncField *field, json_t *value)
{
    const char *text = json_string_value(value);
    g_autoptr(OncSecret) trimmed = NULL;

    if (g_strv_contains(field->values, text))
        return json_incref(value);
    if (!*text && (field->flags & ONC_FIELD_BLANK_NONE)) {
        onc_check_warn(check, NULL, "converted", _("read as %s; write it that way"), "None");
        return json_string("None");
    }
    trimmed = g_strstrip(g_strdup(text));
    for (const char *const *allowed = field->values; *allowed; allowed++) {
        if (g_ascii_strcasecmp(trimmed, *allowed) == 0) {
            onc_check_warn(check, NULL, g_str_equal(trimmed, *allowed) ? "converted" : "wrong-case",
                           _("read as %s; write it that way"), *allowed);
            return json_string(*allowed);
        }
    }
    if (field->flags & ONC_FIELD_OPEN)
        return json_incref(value);
    report_bad_constant(check, field, text);
    return NULL;
}

static gboolean
check_size(OncCheck *check, const OncField *field, const json_t *string)
{
    gint64 limit = field->maximum ? field->maximum : ONC_MAX_STRING_SIZE;

    if ((gint64) json_string_length(string) <= limit)
        return TRUE;
    onc_check_error(check, NULL, "limit", _("this is longer than the limit of %d bytes"),
                    (int) limit);
    return FALSE;
}

static gboolean
check_string(OncCheck *check, const OncField *field, const char *text)
{
    if (field->flags & ONC_FIELD_REFERENCE)
        return onc_check_reference(check, field, text);
    if (field->flags & ONC_FIELD_CERTIFICATE)
        return onc_check_inline_certificate(check, text);
    if (!*text && (field->flags & ONC_FIELD_NOT_EMPTY)) {
        onc_check_error(check, NULL, "bad-value", _("this must not be empty; fill it in"));
        return FALSE;
    }
    return TRUE;
}

static gboolean
check_range(OncCheck *check, const OncField *field, gint64 number)
{
    if (field->minimum == field->maximum || (number >= field->minimum && number <= field->maximum))
        return TRUE;
    onc_check_report(check, severity_of_bad_value(field), NULL, "out-of-range",
                     _("out of range; use a number from %d to %d"), (int) field->minimum,
                     (int) field->maximum);
    return FALSE;
}

json_t *
onc_check_scalar(OncCheck *check, const OncField *field, json_t *value)
{
    g_autoptr(json_t) typed = NULL;

    if (json_is_string(value) && strlen(json_string_value(value)) != json_string_length(value)) {
        onc_check_error(check, NULL, "bad-value",
                        _("this holds a NUL character, which would cut it short; remove that"));
        return NULL;
    }
    if (!(typed = convert(check, field, value)))
        return NULL;
    if (json_is_string(typed) && !check_size(check, field, typed))
        return NULL;
    if (field->values)
        return check_constant(check, field, typed);
    if (json_is_string(typed) && !check_string(check, field, json_string_value(typed)))
        return NULL;
    if (json_is_integer(typed) && !check_range(check, field, json_integer_value(typed)))
        return NULL;
    return g_steal_pointer(&typed);
}
