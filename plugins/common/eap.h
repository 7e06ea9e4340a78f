/* What the two directions of EAP share. */
#pragma once

#include "common/common.h"

typedef enum {
    ONCD_EAP_TLS = 1 << 0,    /* the server shows a certificate */
    ONCD_EAP_TUNNEL = 1 << 1, /* an inner method follows */
    ONCD_EAP_PASSWORD = 1 << 2,
    ONCD_EAP_IWD = 1 << 3,    /* iwd has it too */
    ONCD_EAP_MUTUAL = 1 << 4, /* the server proves that it knows the password, which stays secret */
} OncdEapTraits;

typedef struct {
    const char *outer; /* in ONC */
    const char *eap;   /* in NetworkManager */
    OncdEapTraits traits;
} OncdEapMethod;

typedef struct {
    const char *eap;
    const char *inner;
    const char *property; /* phase2-auth or phase2-autheap */
    const char *value;
} OncdEapInner;

typedef struct {
    const char *version;
    NMSetting8021xAuthFlags disabled;
    NMSetting8021xAuthFlags enabled; /* what systems turn off unless they are told */
} OncdEapTlsLimit;

/* Each ends with a NULL first member. Where several rows fit a profile, the first describes it. */
extern const OncdEapMethod oncd_eap_methods[];
extern const OncdEapInner oncd_eap_inners[];
extern const OncdEapTlsLimit oncd_eap_tls_limits[]; /* TLSVersionMax */
extern const OncdEapTlsLimit oncd_eap_tls_minima[]; /* TLSVersionMin */

/* Sets a property to the text of a field, which may be NULL. Refuses a text that NetworkManager
 * would store, and then fail to hand to wpa_supplicant. */
gboolean oncd_eap_set_text(OncdNode *eap, const char *key, NMSetting8021x *setting,
                           const char *property, const char *text);

/* Sets a certificate or key property to a path or a pkcs11: URI. libnm's own setters would read
 * the file, which is not there yet. */
void oncd_eap_set_location(NMSetting8021x *setting, const char *property, const char *location);

/* The CAs and the names that the server must have. */
gboolean oncd_eap_apply_server(OncdJob *job, OncdNode *eap, NMConnection *profile);

/* For a method without a server certificate: refuses any check of one. */
gboolean oncd_eap_apply_no_server(OncdNode *eap, const OncdEapMethod *method);

/* Changes the finished setting where the installed supplicant needs another form, and reports what
 * that cannot do. */
gboolean oncd_eap_fit_to_supplicant(OncdJob *job, OncdNode *eap, const OncdEapMethod *method,
                                    NMConnection *profile);

/* Whether the profile is for Wi-Fi, and iwd carries that out in place of wpa_supplicant. */
gboolean oncd_uses_iwd(OncdJob *job, NMConnection *profile);

/* Whether wpa_supplicant is known to lack a feature; daemon/system/supplicant.c lists them. */
gboolean oncd_wpa_lacks(OncdJob *job, const char *feature);

/* Warns if there is no wpa_supplicant. */
void oncd_wpa_check_installed(OncdJob *job, OncdNode *node);
