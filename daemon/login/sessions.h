/* Who is logged in, as logind has it, and what the daemon knows about its users. Without logind
 * nobody is logged in and the machine is never idle. All of this is for the main thread, and works
 * from the start() of every other module. */
#pragma once

#include "engine/engine.h"

/* Signals:
 *   "login" (const char *user)   the user's first session began, at the machine or from afar
 *   "logout" (const char *user)  the last one ended
 *   "local-changed" ()           oncd_sessions_local_users() has a new answer
 *   "idle-changed" ()            oncd_sessions_is_idle() has
 * Greeters, cron jobs and what a closed session left running do not count. */
#define ONCD_TYPE_SESSIONS (oncd_sessions_get_type())
G_DECLARE_FINAL_TYPE(OncdSessions, oncd_sessions, ONCD, SESSIONS, GObject)

/* Borrowed; lives until the modules stop. */
OncdSessions *oncd_sessions_get(void);

/* Whether somebody is logged in at one of the machine's own seats. */
gboolean oncd_sessions_anybody_local(OncdSessions *self);

/* An object whose keys are their names. Borrowed until the main loop runs again. */
const json_t *oncd_sessions_local_users(OncdSessions *self);

gboolean oncd_sessions_is_logged_in(OncdSessions *self, const char *user);

/* Whether a profile of this owner, who is NULL for the device, may be started. NetworkManager would
 * let root start that of a user who has left. */
gboolean oncd_owner_is_present(const char *owner);

/* Whether somebody who is logged in has their own copy of this network of the device. */
gboolean oncd_network_has_present_copy(const OncdState *state, const OncdNetwork *network);

/* The names of those who are logged in. */
GStrv oncd_sessions_list_users(OncdSessions *self);

/* logind's IdleHint: every session is idle, the greeter's too, or there is none. */
gboolean oncd_sessions_is_idle(OncdSessions *self);

/* Has `login_id` and `login_email` stand for the user until the Unix time `until`, across restarts
 * too, and queues a pass. Either may be NULL, and is then found in the usual way. Signing on
 * counts as a login for user policy, also without logind. */
void oncd_users_set_login(const char *user, const char *login_id, const char *login_email,
                          gint64 until);

/* Whether the pass under way has found the user's account deleted. Takes NULL. */
gboolean oncd_users_is_gone(const char *user);
