#include "base/text.h"
#include "onc/schema.h"
#include "reading.h"

static void
assert_condition_is_sound(const OncType *type, const OncField *field)
{
    const OncField *other = onc_type_field(type, field->when.field);

    /* Objects are checked in the table's order. */
    g_assert_true(other && other < field);
    for (const char *const *value = field->when.values; *value; value++)
        g_assert_true(!other->values || !**value || g_strv_contains(other->values, *value));
}

static void
assert_type_is_sound(const OncType *type)
{
    for (const OncField *field = type->fields; field->name; field++) {
        g_autoptr(json_t) fallback = onc_field_default(field);
        gboolean settable = !(field->flags & ONC_FIELD_READ_ONLY);

        g_test_message("%s.%s", type->name, field->name);
        g_assert_cmpint(field - type->fields, <, ONC_MAX_FIELDS);
        g_assert_true(onc_type_field_any_case(type, field->name) == field);
        g_assert_cmpint(field->type != NULL, ==, field->kind == ONC_KIND_OBJECT);
        g_assert_cmpint(field->description != NULL, ==, settable);
        g_assert_cmpint(fallback != NULL, ==, field->fallback != NULL);
        g_assert_true(field->kind != ONC_KIND_NUMBER || !settable);
        g_assert_true(field == type->fields || !g_str_equal(field->name, "Recommended"));
        if (fallback && field->values)
            g_assert_true(g_strv_contains(field->values, field->fallback));
        if (settable && field->kind == ONC_KIND_INTEGER)
            g_assert_cmpint(field->minimum, <, field->maximum);
        if (field->when.field)
            assert_condition_is_sound(type, field);
        if (field->type)
            assert_type_is_sound(field->type);
    }
}

static void
test_tables(void)
{
    assert_type_is_sound(&onc_type_document);
    assert_type_is_sound(&onc_type_envelope);
}

static void
test_redact(void)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(GBytes) bytes = bytes_of(
        "{'Certificates':[{'PKCS12':'s3'}], 'AdminAPNList':[{'Password':'s3'}],"
        "'GlobalNetworkConfiguration':{'PSIMAdminAssignedAPNs':[{'Password':'s3'}]},"
        "'NetworkConfigurations':[{'WiFi':{'SSID':'shown','passphrase':'s3','EAP':{'Password':"
        "'${PASSWORD}'}}, 'Ethernet':{'EAP':{'Password':'${PASSWORD}s3'}},"
        "'Cellular':{'SMDPAddress':'s3','CustomAPNList':[{'Password':'s3'}]}, 'VPN':{"
        "'IPsec':{'PSK':'s3','XAUTH':{'Password':'s3'},'EAP':{'Password':'s3'}},"
        "'L2TP':{'Password':'s3'},'OpenVPN':{'Password':'s3','OTP':'s3','TLSAuthContents':'s3'},"
        "'WireGuard':{'PrivateKey':'s3','Peers':[{'PresharedKey':'s3'}]}}}]}");
    g_autoptr(json_t) file = onc_text_parse(bytes, findings);
    g_autoptr(json_t) redacted = onc_redact(&onc_type_document, file);
    g_autofree char *text = onc_json_dump(redacted, 0);
    json_t *network = json_array_get(json_object_get(redacted, "NetworkConfigurations"), 0);

    g_assert_null(strstr(text, "s3"));
    assert_json(json_object_get(network, "WiFi"),
                "{'EAP':{'Password':'${PASSWORD}'},'SSID':'shown','passphrase':'" ONC_MASK "'}");
    assert_json(json_object_get(file, "Certificates"), "[{'PKCS12':'s3'}]");
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/schema/tables", test_tables);
    g_test_add_func("/schema/redact", test_redact);
    return g_test_run();
}
