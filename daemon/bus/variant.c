/* Between sd-bus messages and GVariant values. */

#include <errno.h>
#include <glib/gi18n-lib.h>

#include "bus/call.h"

typedef union {
    guint8 byte;
    int boolean;
    guint64 fixed;
    const char *text;
} Basic;

static int read_members(sd_bus_message *message, GVariantBuilder *builder);

static int
read_basic(sd_bus_message *message, char type, GVariant **value)
{
    const char type_string[] = {type, '\0'};
    Basic basic = {.fixed = 0};
    g_autoptr(GBytes) bytes = NULL;
    int result = type == 'h' ? -ENOTSUP : sd_bus_message_read_basic(message, type, &basic);
    gsize size = strchr("yb", type) ? 1 : strchr("nq", type) ? 2 : strchr("iu", type) ? 4 : 8;

    if (result < 0)
        return result;
    if (type == 'b')
        basic.byte = basic.boolean != 0;
    bytes = strchr("sog", type) ? g_bytes_new(basic.text, strlen(basic.text) + 1)
                                : g_bytes_new(&basic, size);
    *value = g_variant_new_from_bytes(G_VARIANT_TYPE(type_string), bytes, FALSE);
    return 0;
}

static int
read_container(sd_bus_message *message, char type, const char *contents, GVariant **value)
{
    g_autofree char *type_string = type == SD_BUS_TYPE_ARRAY     ? g_strconcat("a", contents, NULL)
                                   : type == SD_BUS_TYPE_VARIANT ? g_strdup("v")
                                   : type == SD_BUS_TYPE_STRUCT  ? g_strdup("r")
                                                                 : g_strdup("{?*}");
    g_auto(GVariantBuilder) builder = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE(type_string));
    const void *data;
    size_t size;
    int result;

    if (g_str_equal(type_string, "ay")) {
        if ((result = sd_bus_message_read_array(message, 'y', &data, &size)) >= 0)
            *value = g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, data, size, 1);
        return result;
    }
    if ((result = sd_bus_message_enter_container(message, type, contents)) < 0 ||
        (result = read_members(message, &builder)) < 0 ||
        (result = sd_bus_message_exit_container(message)) < 0)
        return result;
    *value = g_variant_builder_end(&builder);
    return 0;
}

static int
read_members(sd_bus_message *message, GVariantBuilder *builder)
{
    const char *contents;
    char type;
    int result;

    while ((result = sd_bus_message_peek_type(message, &type, &contents)) > 0) {
        GVariant *value = NULL;

        result = contents ? read_container(message, type, contents, &value)
                          : read_basic(message, type, &value);
        if (result < 0)
            break;
        g_variant_builder_add_value(builder, value);
    }
    return result;
}

GVariant *
oncd_bus_read(sd_bus_message *message, GError **error)
{
    g_auto(GVariantBuilder) builder = G_VARIANT_BUILDER_INIT(G_VARIANT_TYPE_TUPLE);
    int result = read_members(message, &builder);

    if (result < 0) {
        onc_fail(error, ONC_ERROR_INVALID, _("cannot read a D-Bus message: %s"),
                 g_strerror(-result));
        return NULL;
    }
    return g_variant_ref_sink(g_variant_builder_end(&builder));
}

static int append_members(sd_bus_message *message, GVariant *container);

static int
append_value(sd_bus_message *message, GVariant *value)
{
    const char *type = g_variant_get_type_string(value);
    g_autoptr(GVariant) inner = *type == 'v' ? g_variant_get_variant(value) : NULL;
    g_autofree char *contents = NULL;
    char container = *type;
    int result;

    if (*type == 'b')
        return sd_bus_message_append(message, "b", g_variant_get_boolean(value));
    if (!g_variant_is_container(value))
        return sd_bus_message_append_basic(message, *type, g_variant_get_data(value));

    if (*type == '(' || *type == '{') {
        container = *type == '(' ? SD_BUS_TYPE_STRUCT : SD_BUS_TYPE_DICT_ENTRY;
        contents = g_strndup(type + 1, strlen(type) - 2);
    } else {
        contents = g_strdup(inner ? g_variant_get_type_string(inner) : type + 1);
    }
    if ((result = sd_bus_message_open_container(message, container, contents)) < 0 ||
        (result = append_members(message, value)) < 0)
        return result;
    return sd_bus_message_close_container(message);
}

static int
append_members(sd_bus_message *message, GVariant *container)
{
    int result = 0;

    for (gsize i = 0; i < g_variant_n_children(container) && result >= 0; i++) {
        g_autoptr(GVariant) member = g_variant_get_child_value(container, i);

        result = append_value(message, member);
    }
    return result;
}

gboolean
oncd_bus_append(sd_bus_message *message, GVariant *arguments, GError **error)
{
    g_autoptr(GVariant) held = arguments ? g_variant_ref_sink(arguments) : NULL;
    int result = held ? append_members(message, held) : 0;

    return result >= 0 || onc_fail(error, ONC_ERROR_INVALID, _("cannot make a D-Bus message: %s"),
                                   g_strerror(-result));
}
