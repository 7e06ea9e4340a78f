/* The format as data: one table of fields for each ONC type. */
#pragma once

#include "onc/base.h"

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
} OncFieldFlags;

typedef struct OncType OncType;

typedef struct {
    const char *name;
    OncKind kind;
    OncFieldFlags flags;
    const OncType *type;       /* of an object */
    const char *const *values; /* the allowed strings, or NULL for any */
    const char *fallback;      /* the default as text ("true", "1194", "udp"), or NULL */
} OncField;

struct OncType {
    const char *name;       /* as in the specification, such as "NetworkConfiguration" */
    const OncField *fields; /* ends with a NULL name */
};

extern const OncType onc_type_document;
extern const OncType onc_type_network;
extern const OncType onc_type_certificate;
extern const OncType onc_type_global;

const OncField *onc_type_field(const OncType *type, const char *name);

/* What stands for a secret wherever one would be shown. */
#define ONC_MASK "********"

/* A deep copy with ONC_MASK for each secret. "${PASSWORD}" is no secret and stays. */
json_t *onc_redact(const OncType *type, const json_t *object);
