/* wpa_supplicant tells much more of a login than NetworkManager passes on. */
#include "diagnosis/attempt.h"

#define NAME "fi.w1.wpa_supplicant1"
#define MANAGER (&(const OncdBusTarget){NAME, "/fi/w1/wpa_supplicant1", NAME})
#define INTERFACE(path) (&(const OncdBusTarget){NAME, path, NAME ".Interface"})

/* Bounds on what a server can make the daemon hold. */
#define MAX_TEXT 300
#define MAX_CHAIN 8
#define MAX_CERTIFICATE_SIZE 16384

struct OncdSupplicant {
    sd_bus *bus;
    OncdAttempt *(*find)(const char *interface);
    void (*on_news)(OncdAttempt *attempt);
    sd_bus_slot *status_slot;
    sd_bus_slot *certificate_slot;
};

void
oncd_login_clear(OncdLogin *login)
{
    g_free(login->method);
    g_free(login->offered);
    g_free(login->verification);
    g_free(login->local_alert);
    g_free(login->remote_alert);
    g_free(login->subject);
    g_free(login->names);
    g_clear_pointer(&login->chain, g_ptr_array_unref);
    *login = (OncdLogin){0};
}

static GVariant *
get_property(OncdSupplicant *self, const char *path, const char *name, const GVariantType *type)
{
    g_autoptr(GVariant) reply = oncd_bus_call_sync(
        self->bus, &(OncdBusTarget){NAME, path, "org.freedesktop.DBus.Properties"}, "Get",
        g_variant_new("(ss)", NAME ".Interface", name), "(v)", NULL);
    g_autoptr(GVariant) value = NULL;

    if (reply)
        g_variant_get(reply, "(v)", &value);
    return value && g_variant_is_of_type(value, type) ? g_steal_pointer(&value) : NULL;
}

static OncdAttempt *
find_attempt(OncdSupplicant *self, const char *path)
{
    g_autoptr(GVariant) name = get_property(self, path, "Ifname", G_VARIANT_TYPE_STRING);

    return name ? self->find(g_variant_get_string(name, NULL)) : NULL;
}

static void
keep_text(char **slot, const char *text)
{
    g_free(*slot);
    *slot = onc_shorten(text, MAX_TEXT);
}

static void
note_offer(OncdLogin *login, const char *method)
{
    g_autofree char *all = login->offered ? g_strjoin(", ", login->offered, method, NULL) : NULL;

    keep_text(&login->offered, all ? all : method);
}

static void
note_status(OncdLogin *login, const char *status, const char *detail)
{
    const struct {
        const char *status;
        char **slot;
    } texts[] = {
        {"accept proposed method", &login->method},
        {"remote certificate verification", &login->verification},
        {"local TLS alert", &login->local_alert},
        {"remote TLS alert", &login->remote_alert},
    };

    if (g_str_equal(status, "started"))
        oncd_login_clear(login);
    login->has_started = TRUE;
    for (gsize i = 0; i < G_N_ELEMENTS(texts); i++) {
        if (g_str_equal(status, texts[i].status))
            keep_text(texts[i].slot, detail);
    }
    if (g_str_equal(status, "refuse proposed method"))
        note_offer(login, detail);
    login->wants_secret |= g_str_equal(status, "eap parameter needed");
    if (g_str_equal(status, "completion")) {
        login->has_succeeded = g_str_equal(detail, "success");
        login->has_failed = !login->has_succeeded;
    }
}

static void
on_status(const char *path, GVariant *arguments, gpointer data)
{
    OncdSupplicant *self = data;
    OncdAttempt *attempt = find_attempt(self, path);
    const char *status, *detail;

    if (!attempt)
        return;
    g_variant_get(arguments, "(&s&s)", &status, &detail);
    note_status(&attempt->login, status, detail);
    self->on_news(attempt);
}

static void
keep_certificate(OncdLogin *login, GVariant *properties, gboolean is_servers)
{
    g_autoptr(GVariant) der = g_variant_lookup_value(properties, "cert", G_VARIANT_TYPE("ay"));
    g_autoptr(GBytes) bytes = der ? g_variant_get_data_as_bytes(der) : NULL;
    g_autoptr(GPtrArray) list = NULL;

    if (!login->chain)
        login->chain = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_certificate_unref);
    if (bytes && g_bytes_get_size(bytes) <= MAX_CERTIFICATE_SIZE && login->chain->len < MAX_CHAIN)
        list = oncd_certificate_list_from_bytes(bytes, NULL);
    if (list)
        g_ptr_array_insert(login->chain, is_servers ? 0 : -1, oncd_certificate_ref(list->pdata[0]));
}

static void
on_certificate(const char *path, GVariant *arguments, gpointer data)
{
    g_autoptr(GVariant) properties = g_variant_get_child_value(arguments, 0);
    OncdAttempt *attempt = find_attempt(data, path);
    g_autofree const char **names = NULL;
    g_autofree char *joined = NULL;
    const char *subject;
    guint32 depth;

    if (!attempt || !g_variant_lookup(properties, "depth", "u", &depth))
        return;
    keep_certificate(&attempt->login, properties, depth == 0);
    if (depth > 0)
        return;
    if (g_variant_lookup(properties, "subject", "&s", &subject))
        keep_text(&attempt->login.subject, subject);
    if (g_variant_lookup(properties, "altsubject", "^a&s", &names)) {
        joined = g_strjoinv(", ", (char **) names);
        keep_text(&attempt->login.names, joined);
    }
}

int
oncd_supplicant_auth_status(OncdSupplicant *self, const char *interface)
{
    g_autoptr(GVariant) reply = oncd_bus_call_sync(self->bus, MANAGER, "GetInterface",
                                                   g_variant_new("(s)", interface), "(o)", NULL);
    g_autoptr(GVariant) status = NULL;
    const char *path;

    if (!reply)
        return 0;
    g_variant_get(reply, "(&o)", &path);
    status = get_property(self, path, "AuthStatusCode", G_VARIANT_TYPE_INT32);
    return status ? g_variant_get_int32(status) : 0;
}

OncdSupplicant *
oncd_supplicant_new(sd_bus *bus, OncdAttempt *(*find)(const char *interface),
                    void (*on_news)(OncdAttempt *attempt))
{
    OncdSupplicant *self = g_new(OncdSupplicant, 1);

    *self = (OncdSupplicant){.bus = bus, .find = find, .on_news = on_news};
    self->status_slot =
        oncd_bus_subscribe(bus, INTERFACE(NULL), "EAP", NULL, "(ss)", on_status, self);
    self->certificate_slot = oncd_bus_subscribe(bus, INTERFACE(NULL), "Certification", NULL,
                                                "(a{sv})", on_certificate, self);
    return self;
}

void
oncd_supplicant_free(OncdSupplicant *self)
{
    sd_bus_slot_unref(self->status_slot);
    sd_bus_slot_unref(self->certificate_slot);
    g_free(self);
}
