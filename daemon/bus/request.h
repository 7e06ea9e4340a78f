/* A method call, from polkit's verdict to the reply. */
#pragma once

#include "bus/call.h"

#define ONCD_ACTION_READ "org.oncd.read"
#define ONCD_ACTION_RELOAD "org.oncd.reload"
#define ONCD_ACTION_IMPORT_OWN "org.oncd.import-own"
#define ONCD_ACTION_IMPORT_SYSTEM "org.oncd.import-system"
#define ONCD_ACTION_TRUST_WEB "org.oncd.trust-web"
#define ONCD_ACTION_LOGIN "org.oncd.login"
#define ONCD_ACTION_CREDENTIALS_OWN "org.oncd.credentials-own"
#define ONCD_ACTION_CREDENTIALS_SYSTEM "org.oncd.credentials-system"
#define ONCD_ACTION_RENEW "org.oncd.renew-certificate"
#define ONCD_ACTION_ROOT_ONLY NULL

typedef struct {
    sd_bus_message *message;
    uid_t uid;
    char *user; /* the account's name */
} OncdRequest;

/* Must end, now or later, with one of the oncd_request_return functions, which free the request. */
typedef void (*OncdRequestFunc)(OncdRequest *request, gpointer data);

/* The whole body of an sd-bus method handler: bounds what each user may have under way, asks
 * polkit, then calls `handler`. A caller who is refused gets the error from here. */
int oncd_request_begin(sd_bus_message *message, const char *action, OncdRequestFunc handler,
                       gpointer data);

/* Asks for a further action in the same way. */
void oncd_request_authorize(OncdRequest *request, const char *action, OncdRequestFunc handler,
                            gpointer data);

/* For an action of another service, which may not be installed: the call goes on unless polkit
 * denies it outright. */
void oncd_request_unless_denied(OncdRequest *request, const char *action, OncdRequestFunc handler,
                                gpointer data);

/* `reply` is a tuple, or NULL for none. */
void oncd_request_return(OncdRequest *request, GVariant *reply);
void oncd_request_return_json(OncdRequest *request, const json_t *reply);

/* An ONC_ERROR keeps its code on the way to oncctl_call(). */
void oncd_request_return_error(OncdRequest *request, const GError *error);

/* How many calls are under way. */
guint oncd_request_count(void);

/* A table of these ends with a NULL key. `offset` is that of an int or a string in a structure. */
typedef struct {
    const char *key;
    const char *type; /* "b" or "s" */
    gsize offset;
} OncdOption;

/* Reads arguments of the form (sa{sv}). The strings point into the message. */
gboolean oncd_request_read_options(sd_bus_message *message, const char **first,
                                   const OncdOption *table, gpointer values, GError **error);
