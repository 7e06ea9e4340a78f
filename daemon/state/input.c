#include "state/input.h"

#include "base/paths.h"

#define SHA256_DIGITS 64

OncdInput *
oncd_input_new(const char *sha256, OncOrigin origin)
{
    OncdInput *input;

    /* It becomes part of a path. */
    if (!sha256 || strspn(sha256, "0123456789abcdef") != SHA256_DIGITS || sha256[SHA256_DIGITS])
        return NULL;
    input = g_rc_box_new0(OncdInput);
    input->sha256 = g_strdup(sha256);
    input->origin = origin;
    return input;
}

static void
input_clear(gpointer data)
{
    OncdInput *input = data;

    g_free(input->sha256);
    g_free(input->conditions);
    oncd_input_close(input);
    g_clear_pointer(&input->bytes, g_bytes_unref);
}

void
oncd_input_unref(OncdInput *input)
{
    g_rc_box_release_full(input, input_clear);
}

void
oncd_input_set(OncdInput **slot, OncdInput *input)
{
    OncdInput *old = *slot;

    *slot = input ? g_rc_box_acquire(input) : NULL;
    if (old)
        oncd_input_unref(old);
}

gboolean
oncd_input_equal(const OncdInput *a, const OncdInput *b)
{
    return a && b ? g_str_equal(a->sha256, b->sha256) : a == b;
}

char *
oncd_input_path(const OncdInput *input)
{
    return g_strconcat(ONCD_STATE_DIR "/" ONCD_INPUT_PREFIX, input->sha256, NULL);
}

const OncEntry *
oncd_input_entry(OncdInput *input, const char *guid)
{
    if (!input || !input->document)
        return NULL;
    if (!input->networks) {
        input->networks = g_hash_table_new(g_str_hash, g_str_equal);
        ONC_FOREACH (OncEntry, entry, input->document->networks) {
            if (entry->guid)
                g_hash_table_insert(input->networks, entry->guid, entry);
        }
    }
    return g_hash_table_lookup(input->networks, guid);
}

void
oncd_input_close(OncdInput *input)
{
    g_clear_pointer(&input->networks, g_hash_table_unref);
    g_clear_pointer(&input->document, onc_document_unref);
}

void
oncd_basis_set(OncdBasis *slot, const OncdBasis *basis)
{
    oncd_input_set(&slot->own, basis ? basis->own : NULL);
    oncd_input_set(&slot->device, basis ? basis->device : NULL);
}
