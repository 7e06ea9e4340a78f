liboncd_la_SOURCES += \
	daemon/apply/commit.c daemon/apply/commit.h \
	daemon/apply/netplan.c daemon/apply/netplan.h \
	daemon/apply/plan.c daemon/apply/plan.h \
	daemon/apply/recover.c daemon/apply/recover.h \
	daemon/apply/trust.c daemon/apply/trust.h \
	daemon/base/base.c daemon/base/base.h \
	daemon/base/file.c daemon/base/file.h \
	daemon/base/finding.c daemon/base/finding.h \
	daemon/base/json-fast.c daemon/base/json-fast.h \
	daemon/base/outline.c \
	daemon/base/parser.c \
	daemon/base/paths.h \
	daemon/base/text.c daemon/base/text.h \
	daemon/base/write.c daemon/base/write.h \
	daemon/bus/call.c daemon/bus/call.h \
	daemon/bus/variant.c \
	daemon/onc/check.c daemon/onc/check.h \
	daemon/onc/document.c daemon/onc/document.h \
	daemon/onc/entries.c \
	daemon/onc/envelope.c daemon/onc/envelope.h \
	daemon/onc/json-schema.c \
	daemon/onc/names.c \
	daemon/onc/provisioning.c \
	daemon/onc/references.c \
	daemon/onc/report.c \
	daemon/onc/rules.c \
	daemon/onc/schema.c daemon/onc/schema.h \
	daemon/onc/spelling.c daemon/onc/spelling.h \
	daemon/onc/table-cellular.c \
	daemon/onc/table-document.c \
	daemon/onc/table-eap.c \
	daemon/onc/table-network.c \
	daemon/onc/table-provisioning.c \
	daemon/onc/table-vpn.c \
	daemon/onc/tables.h \
	daemon/onc/types.h \
	daemon/onc/value.c \
	daemon/pki/added.c daemon/pki/added.h \
	daemon/pki/certificate.c daemon/pki/certificate.h \
	daemon/pki/pbmac1.c \
	daemon/pki/pkcs12-write.c \
	daemon/pki/pkcs12.c \
	daemon/pki/stand-in.c \
	daemon/pki/store.c daemon/pki/store.h \
	daemon/pki/token.c daemon/pki/token.h \
	daemon/pki/x509.c daemon/pki/x509.h \
	daemon/policy/certificates.c daemon/policy/certificates.h \
	daemon/policy/copy.c daemon/policy/copy.h \
	daemon/policy/desire.c daemon/policy/desire.h \
	daemon/policy/global.c daemon/policy/global.h \
	daemon/policy/import.c daemon/policy/import.h \
	daemon/policy/moved.c daemon/policy/moved.h \
	daemon/policy/preview.c \
	daemon/policy/provisioning.c daemon/policy/provisioning.h \
	daemon/policy/quota.c daemon/policy/quota.h \
	daemon/policy/reading.c daemon/policy/reading.h \
	daemon/policy/recipe.c daemon/policy/recipe.h \
	daemon/policy/records.c daemon/policy/records.h \
	daemon/policy/release.c daemon/policy/release.h \
	daemon/policy/rivals.c daemon/policy/rivals.h \
	daemon/policy/source.c daemon/policy/source.h \
	daemon/provisioning/pairs.c daemon/provisioning/pairs.h \
	daemon/signed/chain.c daemon/signed/chain.h \
	daemon/signed/claims.c daemon/signed/claims.h \
	daemon/signed/cms.c daemon/signed/cms.h \
	daemon/signed/encoding.c daemon/signed/encoding.h \
	daemon/signed/manifest.c daemon/signed/manifest.h \
	daemon/signed/netdoc-signature.c \
	daemon/signed/netdoc.c daemon/signed/netdoc.h \
	daemon/signed/opentoken.c daemon/signed/opentoken.h \
	daemon/signed/revocation.c daemon/signed/revocation.h \
	daemon/signed/voucher.c daemon/signed/voucher.h \
	daemon/state/input.c daemon/state/input.h \
	daemon/state/keyfile.c daemon/state/keyfile.h \
	daemon/state/link.c daemon/state/link.h \
	daemon/state/provision.c daemon/state/provision.h \
	daemon/state/seal.c daemon/state/seal.h \
	daemon/state/state.c daemon/state/state.h \
	daemon/state/status.c daemon/state/status.h \
	daemon/state/store.c daemon/state/store.h \
	daemon/system/config.c daemon/system/config.h \
	daemon/system/facts.c daemon/system/facts.h \
	daemon/system/identify.c daemon/system/identify.h \
	daemon/system/machine.c daemon/system/machine.h \
	daemon/system/nm-config.c daemon/system/nm-config.h \
	daemon/system/signs.c daemon/system/signs.h \
	daemon/system/supplicant.c \
	daemon/system/vpn.c \
	daemon/translate/choices.c daemon/translate/choices.h \
	daemon/translate/credentials.c daemon/translate/credentials.h \
	daemon/translate/distrust.c \
	daemon/translate/draft.h \
	daemon/translate/enrolled.c daemon/translate/enrolled.h \
	daemon/translate/expand.c daemon/translate/expand.h \
	daemon/translate/finish.c daemon/translate/finish.h \
	daemon/translate/job.c daemon/translate/job.h \
	daemon/translate/merge.c daemon/translate/merge.h \
	daemon/translate/node.c \
	daemon/translate/others.c daemon/translate/others.h \
	daemon/translate/password.c daemon/translate/password.h \
	daemon/translate/select.c daemon/translate/select.h \
	daemon/translate/storage.c daemon/translate/storage.h \
	daemon/translate/translate.c daemon/translate/translate.h

libexec_PROGRAMS += oncd
oncd_SOURCES = \
	daemon/base/alarm.c daemon/base/alarm.h \
	daemon/base/boot.c daemon/base/boot.h \
	daemon/base/watch.c daemon/base/watch.h \
	daemon/base/wipe.c daemon/base/wipe.h \
	daemon/bus/request.c daemon/bus/request.h \
	daemon/certificates/adding.c \
	daemon/certificates/clients.c \
	daemon/certificates/in-use.c \
	daemon/certificates/tokens.c daemon/certificates/tokens.h \
	daemon/certificates/trust-update.c \
	daemon/diagnosis/attempt.h \
	daemon/diagnosis/attempts.c daemon/diagnosis/attempts.h \
	daemon/diagnosis/case.c \
	daemon/diagnosis/diagnosis.c daemon/diagnosis/diagnosis.h \
	daemon/diagnosis/interface.c daemon/diagnosis/interface.h \
	daemon/diagnosis/link.c \
	daemon/diagnosis/login.c \
	daemon/diagnosis/supplicant.c \
	daemon/diagnosis/vpn.c \
	daemon/drift/drift.c \
	daemon/drift/keeper.c daemon/drift/keeper.h \
	daemon/drift/live.c daemon/drift/live.h \
	daemon/drift/scan.c daemon/drift/scan.h \
	daemon/engine/engine-private.h \
	daemon/engine/engine.c daemon/engine/engine.h \
	daemon/engine/log.c daemon/engine/log.h \
	daemon/engine/pass.c \
	daemon/fallback/fallback.c daemon/fallback/fallback.h \
	daemon/fallback/previous.c \
	daemon/fallback/retired.c \
	daemon/fallback/trial.c \
	daemon/gate/gate.c daemon/gate/gate.h \
	daemon/gate/resume.c daemon/gate/resume.h \
	daemon/links/arrival.c daemon/links/arrival.h \
	daemon/links/bids.c daemon/links/bids.h \
	daemon/links/contest.c daemon/links/contest.h \
	daemon/links/links.c \
	daemon/links/listener.c daemon/links/listener.h \
	daemon/links/stand-in.c daemon/links/stand-in.h \
	daemon/links/standing.c daemon/links/standing.h \
	daemon/login/account.c daemon/login/account.h \
	daemon/login/agent.c daemon/login/agent.h \
	daemon/login/passwords.c \
	daemon/login/sessions.c daemon/login/sessions.h \
	daemon/login/user-bus.c daemon/login/user-bus.h \
	daemon/login/users.c \
	daemon/main.c \
	daemon/modules.c daemon/modules.h \
	daemon/nm/air.c daemon/nm/air.h \
	daemon/nm/device.c daemon/nm/device.h \
	daemon/nm/nm.c daemon/nm/nm.h \
	daemon/nm/probe.c daemon/nm/probe.h \
	daemon/nm/profiles.c daemon/nm/profiles.h \
	daemon/nm/survey.c daemon/nm/survey.h \
	daemon/provisioning/errand.c daemon/provisioning/errand.h \
	daemon/provisioning/provisioning.c daemon/provisioning/provisioning.h \
	daemon/provisioning/restart.c daemon/provisioning/restart.h \
	daemon/provisioning/service.c \
	daemon/provisioning/tasks.c \
	daemon/restrictions/ephemeral.c \
	daemon/restrictions/inventory.c daemon/restrictions/inventory.h \
	daemon/restrictions/ledger.c daemon/restrictions/ledger.h \
	daemon/restrictions/range.c daemon/restrictions/range.h \
	daemon/restrictions/restrictions.c \
	daemon/restrictions/rules.c daemon/restrictions/rules.h \
	daemon/service/credentials.c \
	daemon/service/get-network.c \
	daemon/service/imports.c \
	daemon/service/manager.c \
	daemon/service/network-state.c daemon/service/network-state.h \
	daemon/signed/enroll.c daemon/signed/enroll.h \
	daemon/signed/gate.c daemon/signed/gate.h \
	daemon/signed/owner-module.c \
	daemon/signed/ownership.c daemon/signed/ownership.h \
	daemon/signed/sign-on-module.c \
	daemon/signed/sign-on.c daemon/signed/sign-on.h \
	daemon/tunnels/autoconnect.c \
	daemon/tunnels/kernel-routes.c daemon/tunnels/kernel-routes.h \
	daemon/tunnels/lookup-filter.c daemon/tunnels/lookup-filter.h \
	daemon/tunnels/name-servers.c \
	daemon/tunnels/pushed.c \
	daemon/tunnels/tunnel-routes.c \
	daemon/tunnels/tunnel.h \
	daemon/tunnels/tunnels.c \
	daemon/tunnels/vpn-needs.c daemon/tunnels/vpn-needs.h

libexec_PROGRAMS += oncd-list-tokens
oncd_list_tokens_SOURCES = daemon/certificates/list-tokens.c
