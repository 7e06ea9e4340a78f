#include "common/common.h"

#define MAX_HOST_LENGTH 253

gboolean
oncd_text_has_control(const char *text)
{
    for (; *text; text++) {
        if (g_ascii_iscntrl(*text))
            return TRUE;
    }
    return FALSE;
}

gboolean
oncd_text_is_host(const char *text)
{
    OncdPrefix address;

    if (strchr(text, ':'))
        return !strchr(text, '/') && oncd_prefix_parse(text, &address);
    return (g_ascii_isalnum(text[0]) || text[0] == '_') && strlen(text) <= MAX_HOST_LENGTH &&
           !text[strspn(text, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_.")] &&
           !strstr(text, "..");
}

const char *
oncd_node_text(OncdNode *node, const char *key)
{
    const char *text = oncd_node_string(node, key);

    return text && *text ? text : NULL;
}
