/* The LoginWithToken method. */
#include <glib/gi18n-lib.h>

#include "bus/request.h"
#include "engine/log.h"
#include "login/sessions.h"
#include "signed/sign-on.h"

typedef struct {
    OncdRequest *request;
    json_t *reply;
} Login;

static void
on_pass(const GError *pass_error, gpointer data)
{
    g_autofree Login *login = data;

    oncd_request_return_json(login->request, login->reply);
    json_decref(login->reply);
}

static void
on_authorized(OncdRequest *request, gpointer engine)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(OncdSignOn) sign_on = NULL;
    g_autofree char *until = NULL;
    const char *token = "";
    Login *login;

    sd_bus_message_read(request->message, "s", &token);
    sign_on = oncd_sign_on_redeem(oncd_engine_machine(engine), token,
                                  g_get_real_time() / G_USEC_PER_SEC, &error);
    if (!sign_on) {
        oncd_log(G_LOG_LEVEL_MESSAGE, "token-refused", NULL, _("refused a token from %s: %s"),
                 request->user, error->message);
        oncd_request_return_error(request, error);
        return;
    }
    until = onc_format_time(sign_on->until);
    oncd_log(G_LOG_LEVEL_MESSAGE, "token-accepted", NULL, _("%s is \"%s\" until %s"), request->user,
             sign_on->login_id, until);
    oncd_users_set_login(request->user, sign_on->login_id, sign_on->login_email, sign_on->until);

    login = g_new(Login, 1);
    login->request = request;
    login->reply = json_pack("{s:s s:s? s:s}", "login_id", sign_on->login_id, "login_email",
                             sign_on->login_email, "until", until);
    oncd_engine_queue_full(engine, on_pass, login);
}

static int
on_call(sd_bus_message *message, void *engine, sd_bus_error *error)
{
    return oncd_request_begin(message, ONCD_ACTION_LOGIN, on_authorized, engine);
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("LoginWithToken", SD_BUS_ARGS("s", token), SD_BUS_RESULT("s", result),
                            on_call, SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_SENSITIVE),
    SD_BUS_VTABLE_END,
};

static gpointer
start(OncdEngine *engine)
{
    oncd_engine_add_methods(engine, vtable, engine);
    return NULL;
}

const OncdModule oncd_sign_on_module = {.start = start};
