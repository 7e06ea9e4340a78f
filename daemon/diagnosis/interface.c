#include "diagnosis/interface.h"

guint64
oncd_interface_read(const char *interface, const char *file)
{
    g_autofree char *path = g_build_filename("/sys/class/net", interface, file, NULL);
    g_autofree char *text = NULL;

    return g_file_get_contents(path, &text, NULL, NULL) ? g_ascii_strtoull(text, NULL, 10) : 0;
}

char *
oncd_interface_name_link(const char *interface)
{
    return g_strdup_printf("%" G_GUINT64_FORMAT "/%" G_GUINT64_FORMAT,
                           oncd_interface_read(interface, "ifindex"),
                           oncd_interface_read(interface, "carrier_up_count"));
}
