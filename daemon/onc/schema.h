/* The format as data: one table of fields for each ONC type. */
#pragma once

#include "base/base.h"

typedef enum {
    ONC_KIND_STRING,
    ONC_KIND_BOOLEAN,
    ONC_KIND_INTEGER,
    ONC_KIND_NUMBER,
    ONC_KIND_OBJECT,
} OncKind;

typedef enum {
    ONC_FIELD_ARRAY = 1 << 0, /* an array of the field's kind */
    ONC_FIELD_SECRET = 1 << 1,
    ONC_FIELD_READ_ONLY = 1 << 2,
    ONC_FIELD_EXPANDS = 1 << 3,   /* subject to ${...} expansions */
    ONC_FIELD_REFERENCE = 1 << 4, /* holds the GUIDs of certificates */
    ONC_FIELD_REQUIRED = 1 << 5,  /* whenever its condition holds */
    ONC_FIELD_EXPECTED = 1 << 6,  /* required by the specification, but not by Chromium */
    ONC_FIELD_NOT_EMPTY = 1 << 7,
    ONC_FIELD_FIXED = 1 << 8,        /* cannot be Recommended */
    ONC_FIELD_GUARD = 1 << 9,        /* losing it to a typing error would weaken a check */
    ONC_FIELD_OPEN = 1 << 10,        /* `values` are the usual ones, and others pass */
    ONC_FIELD_LAX = 1 << 11,         /* a value that is not allowed is left out with a warning */
    ONC_FIELD_BLANK_NONE = 1 << 12,  /* "" stands for "None" */
    ONC_FIELD_VERSION = 1 << 13,     /* 1.2 stands for "1.2" */
    ONC_FIELD_CERTIFICATE = 1 << 14, /* holds certificates as text */
    ONC_FIELD_CLIENT = 1 << 15,      /* refers to a certificate with a key */
    ONC_FIELD_DEPRECATED = 1 << 16,
    ONC_FIELD_SERVER_CHECK = 1 << 17, /* a network that does not apply it is weaker than ordered */
    ONC_FIELD_EXTENSION = 1 << 18,    /* beyond ONC: the specification does not have it */
    ONC_FIELD_BASIC = 1 << 19,        /* most people need it, so a form shows it first */
    ONC_FIELD_FROM_FILE = 1 << 20,    /* nobody types it: a form takes it from a file */
    ONC_FIELD_PROFILE = 1 << 21,      /* may hold the Id of a provisioning profile */
} OncFieldFlags;

typedef struct OncType OncType;

/* Holds when an earlier field of the same object, or else its default, has one of these values.
 * "" stands for a field that is absent and has no default. */
typedef struct {
    const char *field;
    const char *const *values;
} OncCondition;

typedef struct {
    const char *name;
    OncKind kind;
    OncFieldFlags flags;
    const OncType *type;       /* of an object */
    const char *const *values; /* the allowed strings, or NULL for any */
    const char *fallback;      /* the default as text ("true", "1194", "udp"), or NULL */
    OncCondition when;         /* if it has a field: this one is ignored unless it holds */
    gint64 minimum;            /* of an integer; equal to `maximum` for no bounds */
    gint64 maximum; /* of an integer; or the bytes of a string, where 0 is ONC_MAX_STRING_SIZE */
    const char *description; /* in English; read it with onc_field_description() */
} OncField;

/* Words for forms, each of which may follow the text of a description:
 *     "The transport." ONC_LABEL("Transport") ONC_CHOICE("tcp", "TCP (slower)") */
#define ONC_LABEL(text) "\037L\036" text
#define ONC_HELP(text) "\037H\036" text
#define ONC_CHOICE(value, text) "\037C" value "\036" text

#define ONC_MAX_FIELDS 64 /* in one type */
#define ONC_MAX_STRING_SIZE ((gint64) 1024 * 1024)
#define ONC_MAX_NAME_SIZE 1024 /* of a GUID or a Name, which every status repeats */

struct OncType {
    const char *name;       /* as in the specification, such as "NetworkConfiguration" */
    const OncField *fields; /* ends with a NULL name */
};

extern const OncType onc_type_document;
extern OncType onc_type_network;
extern const OncType onc_type_certificate;
extern const OncType onc_type_provisioning;
extern const OncType onc_type_global;
extern const OncType onc_type_envelope;

/* Adds a type of network, or with "VPN/" before its name a type of VPN, and the object that holds
 * its settings. Fails if the name is taken, or is not that of `kind`. */
gboolean onc_schema_add_kind(const char *path, const OncType *kind);

const OncField *onc_type_field(const OncType *type, const char *name);

/* The same, whatever the case of `name`. */
const OncField *onc_type_field_any_case(const OncType *type, const char *name);

/* Whether "." may stand in its Recommended list. */
gboolean onc_type_can_be_forgotten(const OncType *type);

/* Whether the field's condition, if it has one, holds in a checked object of this type. */
gboolean onc_field_applies(const OncType *type, const OncField *field, const json_t *object);

/* A new value for the field's default, or NULL if it has none. */
json_t *onc_field_default(const OncField *field);

/* In English, for those who write JSON. NULL if it has none. */
char *onc_field_description(const OncField *field);

/* For forms, and translated. A field without a label gets one made of its name, and has its
 * description as help; the help of any other may be NULL. A value without a label is its own. */
gboolean onc_field_has_label(const OncField *field);
char *onc_field_label(const OncField *field);
char *onc_field_help(const OncField *field);
char *onc_field_value_label(const OncField *field, const char *value);

/* The tables as a JSON Schema (draft 7) of a whole file in its clean form. */
json_t *onc_json_schema(void);

/* What stands for a secret wherever one would be shown. */
#define ONC_MASK "********"

/* A deep copy with ONC_MASK for each secret. "${PASSWORD}" is no secret and stays. */
json_t *onc_redact(const OncType *type, const json_t *object);

/* Whether this value of the field is a secret, and does not only stand for one. */
gboolean onc_field_holds_secret(const OncField *field, const json_t *value);
