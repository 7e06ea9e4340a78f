/* What the judges share. */
#include <glib/gi18n-lib.h>

#include "diagnosis/attempt.h"
#include "state/keyfile.h"

#define MAX_NAMED 3

OncdFailure
oncd_failure_new(const char *cause, const char *format, ...)
{
    OncdFailure failure = {cause, NULL};
    va_list args;

    va_start(args, format);
    failure.message = g_strdup_vprintf(format, args);
    va_end(args);
    return failure;
}

/* A file that starts with another kind of certificate is the client's. */
static void
add_authorities(GPtrArray *authorities, const OncdFile *file)
{
    g_autoptr(OncdCertificate) first = oncd_certificate_from_text(file->text, NULL);

    if (first && (first->is_authority || first->self_issued))
        oncd_certificate_add_all(authorities, first);
}

char *
oncd_case_name_authorities(const OncdCase *self)
{
    NMSetting8021x *login = nm_connection_get_setting_802_1x(self->profile);
    g_autoptr(OncSecret) keyfile = oncd_keyfile_write(self->profile, NULL);
    g_autoptr(GPtrArray) authorities =
        g_ptr_array_new_with_free_func((GDestroyNotify) oncd_certificate_unref);
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(0, g_free, TRUE);
    gboolean with_system = login && nm_setting_802_1x_get_system_ca_certs(login);

    ONC_FOREACH (const OncdFile, file, self->network->version->files) {
        if (!keyfile || !strstr(keyfile, file->path) || (file->flags & ONCD_FILE_SECRET) ||
            !file->text)
            continue;
        add_authorities(authorities, file);
        with_system |= (file->flags & ONCD_FILE_WITH_SYSTEM_CAS) != 0;
    }
    for (guint i = 0; i < MIN(authorities->len, MAX_NAMED); i++)
        g_ptr_array_add(
            names,
            g_strdup_printf("\"%.100s\"", ((OncdCertificate *) authorities->pdata[i])->subject));
    if (authorities->len > MAX_NAMED)
        g_ptr_array_add(names, g_strdup(_("further CAs")));
    if (with_system)
        g_ptr_array_add(names, g_strdup(_("the system's CAs")));
    if (names->len == 0)
        return g_strdup(_("the CAs that its profile names"));
    return g_strjoinv(", ", (char **) names->pdata);
}
