#include "links/standing.h"

#include <glib/gi18n-lib.h>

gint64
oncd_monotonic_seconds(void)
{
    return g_get_monotonic_time() / G_USEC_PER_SEC;
}

static void
standing_free(gpointer data)
{
    OncdStanding *standing = data;

    oncd_standing_forget_sign(standing);
    g_free(standing->checksum);
    g_free(standing->failure);
    g_free(standing);
}

GHashTable *
oncd_standings_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, standing_free);
}

OncdStanding *
oncd_standings_get(GHashTable *standings, const OncdNetwork *network, void (*wake)(gpointer data),
                   gpointer data)
{
    g_autofree char *key = oncd_owner_key(network->owner, network->guid);
    OncdStanding *standing = g_hash_table_lookup(standings, key);

    if (!standing) {
        standing = g_new0(OncdStanding, 1);
        standing->wake = wake;
        standing->data = data;
        g_hash_table_insert(standings, g_steal_pointer(&key), standing);
    }
    /* A new version has not failed yet, and may have another sign. */
    if (g_strcmp0(standing->checksum, network->version->checksum) != 0) {
        onc_set_string(&standing->checksum, network->version->checksum);
        oncd_standing_forget_sign(standing);
        standing->failures = 0;
    }
    return standing;
}

void
oncd_standings_sweep(GHashTable *standings)
{
    GHashTableIter iter;
    OncdStanding *standing;

    g_hash_table_iter_init(&iter, standings);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &standing)) {
        if (!standing->is_listened_for)
            g_clear_pointer(&standing->listener, oncd_listener_free);
        standing->is_listened_for = FALSE;
    }
}

static void
on_heard(gpointer data)
{
    OncdStanding *standing = data;

    standing->heard = TRUE;
    standing->ever_heard = standing->sign;
    standing->wake(standing->data);
}

gboolean
oncd_standing_listen(OncdStanding *standing, const char *interface, const OncdSign *sign,
                     gboolean as_holder)
{
    g_autoptr(GError) error = NULL;

    if (standing->heard || sign->kind == ONCD_SIGN_NONE)
        return TRUE;
    standing->is_listened_for = TRUE;
    if (standing->listener && standing->listens_as_holder == as_holder)
        return FALSE;
    oncd_standing_forget_sign(standing);
    standing->listens_as_holder = as_holder;
    standing->sign = sign->kind;
    standing->listening_since = oncd_monotonic_seconds();
    standing->listener = oncd_listener_new(interface, sign, as_holder, on_heard, standing, &error);
    if (!standing->listener) {
        /* Without a way to ask, all that is left is to try. */
        g_message(_("Cannot tell where the cable leads: %s"), error->message);
        on_heard(standing);
    }
    return standing->heard;
}

void
oncd_standing_forget_sign(OncdStanding *standing)
{
    standing->heard = FALSE;
    g_clear_pointer(&standing->listener, oncd_listener_free);
}

void
oncd_standing_fail(OncdStanding *standing, const char *reason)
{
    standing->failures++;
    standing->failed_at = oncd_monotonic_seconds();
    onc_set_string(&standing->failure, reason ? reason : _("NetworkManager could not connect"));
}
