liboncd_la_SOURCES += \
	daemon/apply/commit.c daemon/apply/commit.h \
	daemon/apply/netplan.c daemon/apply/netplan.h \
	daemon/apply/plan.c daemon/apply/plan.h \
	daemon/apply/recover.c daemon/apply/recover.h \
	daemon/apply/store.c daemon/apply/store.h \
	daemon/apply/trust.c daemon/apply/trust.h \
	daemon/apply/write.c daemon/apply/write.h \
	daemon/bus/call.c daemon/bus/call.h \
	daemon/bus/variant.c \
	daemon/login/release.c daemon/login/release.h \
	daemon/policy/choices.c daemon/policy/choices.h \
	daemon/policy/config.c daemon/policy/config.h \
	daemon/policy/credentials.c daemon/policy/credentials.h \
	daemon/policy/desire.c daemon/policy/desire.h \
	daemon/policy/draft.h \
	daemon/policy/expand.c daemon/policy/expand.h \
	daemon/policy/finish.c daemon/policy/finish.h \
	daemon/policy/global.c daemon/policy/global.h \
	daemon/policy/identify.c daemon/policy/identify.h \
	daemon/policy/import.c daemon/policy/import.h \
	daemon/policy/job.c daemon/policy/job.h \
	daemon/policy/keyfile.c daemon/policy/keyfile.h \
	daemon/policy/machine.c daemon/policy/machine.h \
	daemon/policy/merge.c daemon/policy/merge.h \
	daemon/policy/node.c \
	daemon/policy/others.c daemon/policy/others.h \
	daemon/policy/password.c daemon/policy/password.h \
	daemon/policy/paths.h \
	daemon/policy/plugins.c daemon/policy/plugins.h \
	daemon/policy/preview.c \
	daemon/policy/recipe.c daemon/policy/recipe.h \
	daemon/policy/records.c daemon/policy/records.h \
	daemon/policy/rivals.c daemon/policy/rivals.h \
	daemon/policy/rules.c daemon/policy/rules.h \
	daemon/policy/seal.c daemon/policy/seal.h \
	daemon/policy/select.c daemon/policy/select.h \
	daemon/policy/source.c daemon/policy/source.h \
	daemon/policy/state.c daemon/policy/state.h \
	daemon/policy/status.c daemon/policy/status.h \
	daemon/policy/storage.c daemon/policy/storage.h \
	daemon/policy/translate.c daemon/policy/translate.h \
	daemon/signed/chain.c daemon/signed/chain.h \
	daemon/signed/claims.c daemon/signed/claims.h \
	daemon/signed/cms.c daemon/signed/cms.h \
	daemon/signed/encoding.c daemon/signed/encoding.h \
	daemon/signed/manifest.c daemon/signed/manifest.h \
	daemon/signed/netdoc-signature.c \
	daemon/signed/netdoc.c daemon/signed/netdoc.h \
	daemon/signed/opentoken.c daemon/signed/opentoken.h \
	daemon/signed/revocation.c daemon/signed/revocation.h \
	daemon/signed/voucher.c daemon/signed/voucher.h

libexec_PROGRAMS += oncd
oncd_SOURCES = \
	daemon/alarm.c daemon/alarm.h \
	daemon/engine-private.h \
	daemon/engine.c daemon/engine.h \
	daemon/log.c daemon/log.h \
	daemon/main.c \
	daemon/pass.c \
	daemon/sessions.h \
	daemon/trust-update.c \
	daemon/watch.c daemon/watch.h \
	daemon/wipe.c daemon/wipe.h \
	daemon/bus/credentials.c \
	daemon/bus/get-network.c \
	daemon/bus/imports.c \
	daemon/bus/manager.c \
	daemon/bus/network-state.c daemon/bus/network-state.h \
	daemon/bus/nm.c daemon/bus/nm.h \
	daemon/bus/request.c daemon/bus/request.h \
	daemon/clients/clients.c \
	daemon/clients/tokens.c daemon/clients/tokens.h \
	daemon/enforce/autoconnect.c \
	daemon/enforce/boot.c daemon/enforce/boot.h \
	daemon/enforce/drift.c \
	daemon/enforce/ephemeral.c \
	daemon/enforce/fallback.c daemon/enforce/fallback.h \
	daemon/enforce/inventory.c daemon/enforce/inventory.h \
	daemon/enforce/keeper.c daemon/enforce/keeper.h \
	daemon/enforce/ledger.c daemon/enforce/ledger.h \
	daemon/enforce/live.c daemon/enforce/live.h \
	daemon/enforce/probe.c daemon/enforce/probe.h \
	daemon/enforce/profiles.c daemon/enforce/profiles.h \
	daemon/enforce/range.c daemon/enforce/range.h \
	daemon/enforce/restrictions.c daemon/enforce/restrictions.h \
	daemon/enforce/scan.c daemon/enforce/scan.h \
	daemon/enforce/survey.c daemon/enforce/survey.h \
	daemon/enforce/trial.c \
	daemon/login/account.c daemon/login/account.h \
	daemon/login/agent.c daemon/login/agent.h \
	daemon/login/passwords.c \
	daemon/login/sessions.c \
	daemon/login/user-bus.c daemon/login/user-bus.h \
	daemon/login/users.c \
	daemon/signed/enroll.c daemon/signed/enroll.h \
	daemon/signed/gate.c daemon/signed/gate.h \
	daemon/signed/owner-module.c \
	daemon/signed/ownership.c daemon/signed/ownership.h \
	daemon/signed/sign-on-module.c \
	daemon/signed/sign-on.c daemon/signed/sign-on.h

libexec_PROGRAMS += oncd-list-tokens
oncd_list_tokens_SOURCES = daemon/clients/list-tokens.c

include daemon/links/Makefile.am
include daemon/onc/Makefile.am
include daemon/pki/Makefile.am
include daemon/system/Makefile.am
include daemon/tunnels/Makefile.am
