/* Comments come from the schema alone, so nothing that a user gives can end one. */
#include "new.h"
#include "onc/schema.h"

/* Room for nearly any file, so that growing leaves no copy of a secret behind. */
#define USUAL_SIZE ((gsize) 64 * 1024)

static const char heading[] =
    "// An Open Network Configuration (ONC) file. After a change, check it with\n"
    "// \"oncctl validate\". Keep each GUID, or machines take its entry for a new one.\n";

static void append_object(GString *text, const OncType *type, json_t *object, int indent);

static void
append_value(GString *text, const OncType *type, json_t *value, int indent)
{
    g_autoptr(OncSecret) dumped = NULL;
    g_autoptr(OncSecret) printable = NULL;
    json_t *item;
    size_t i;

    if (json_is_object(value)) {
        append_object(text, type, value, indent);
    } else if (json_is_object(json_array_get(value, 0))) {
        json_array_foreach (value, i, item) {
            g_string_append_printf(text, "%s\n%*s", i > 0 ? "," : "[", indent + 2, "");
            append_object(text, type, item, indent + 2);
        }
        g_string_append_printf(text, "\n%*s]", indent, "");
    } else {
        /* Within a string, the escapes of onc_printable() are JSON's too. */
        dumped = onc_json_dump(value, 0);
        printable = onc_printable(dumped);
        g_string_append(text, printable);
    }
}

static void
append_object(GString *text, const OncType *type, json_t *object, int indent)
{
    const char *separator = "{";
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        const OncField *field = type ? onc_type_field(type, key) : NULL;
        g_autofree char *description = field ? onc_field_description(field) : NULL;

        g_string_append_printf(text, "%s\n%*s", separator, indent + 2, "");
        if (description)
            g_string_append_printf(text, "// %s\n%*s", description, indent + 2, "");
        g_string_append_printf(text, "\"%s\": ", key);
        append_value(text, field ? field->type : NULL, value, indent + 2);
        separator = ",";
    }
    g_string_append_printf(text, "\n%*s}", indent, "");
}

GBytes *
new_format(json_t *document)
{
    GString *text = g_string_sized_new(USUAL_SIZE);
    gsize size;

    g_string_append(text, heading);
    append_object(text, &onc_type_document, document, 0);
    g_string_append_c(text, '\n');
    size = text->len;
    return onc_secret_bytes_take(g_string_free(text, FALSE), size);
}
