bin_PROGRAMS += oncctl
oncctl_SOURCES = \
	client/certificate.c \
	client/check.c \
	client/convert.c \
	client/credentials.c \
	client/encrypt.c \
	client/enroll.c \
	client/export.c \
	client/exporting.c client/exporting.h \
	client/health-metrics.c \
	client/health.c client/health.h \
	client/help.c client/help.h \
	client/import.c \
	client/input.c client/input.h \
	client/inspect-netdoc.c \
	client/inspect.c client/inspect.h \
	client/login.c \
	client/lookup.c client/lookup.h \
	client/new/draft.c \
	client/new/format.c \
	client/new/links.c \
	client/new/new.c client/new/new.h \
	client/new/options.c \
	client/new/vpns.c \
	client/offered-choice.c \
	client/offered-client.c \
	client/offered.c client/offered.h \
	client/offline.c client/offline.h \
	client/oncctl.c client/oncctl.h \
	client/output.c \
	client/plan.c \
	client/remote.c client/remote.h \
	client/render.c \
	client/report.c \
	client/schema.c \
	client/show.c \
	client/sign.c \
	client/status.c \
	client/validate.c
oncctl_LDADD = libconvert.la $(LDADD)

# The programs that load it are not built with sanitizers.
pkglib_LTLIBRARIES += pam_oncd.la
pam_oncd_la_SOURCES = client/pam/pam_oncd.c
pam_oncd_la_CPPFLAGS = $(AM_CPPFLAGS) -DONCCTL_PATH='"$(bindir)/oncctl"'
pam_oncd_la_CFLAGS = $(AM_CFLAGS) -fno-sanitize=all
pam_oncd_la_LDFLAGS = -module -avoid-version
pam_oncd_la_LIBADD = $(PAM_LIBS)

libexec_PROGRAMS += oncd-session
oncd_session_SOURCES = \
	client/session/account.c client/session/account.h \
	client/session/active.c client/session/active.h \
	client/session/main.c \
	client/session/mapping.c client/session/mapping.h \
	client/session/notify.c client/session/notify.h \
	client/session/override.c client/session/override.h \
	client/session/waiting.c client/session/waiting.h

if WITH_DIALOG
bin_PROGRAMS += oncd-import
import_icondir = $(datadir)/icons/hicolor/scalable/apps
dist_import_icon_DATA = data/desktop/org.oncd.Import.svg
import_metainfodir = $(datadir)/metainfo
import_metainfo_DATA = data/desktop/org.oncd.Import.metainfo.xml
endif
oncd_import_SOURCES = \
	client/dialog/account.c client/dialog/account.h \
	client/dialog/certificate.c client/dialog/certificate.h \
	client/dialog/connect.c client/dialog/connect.h \
	client/dialog/import.c client/dialog/import.h \
	client/dialog/main.c \
	client/dialog/network.c client/dialog/network.h \
	client/dialog/offer.c client/dialog/offer.h \
	client/dialog/overview.c client/dialog/overview.h \
	client/dialog/removal.c client/dialog/removal.h \
	client/dialog/result.c client/dialog/result.h \
	client/dialog/review.c client/dialog/review.h \
	client/dialog/state.c client/dialog/state.h \
	client/dialog/summary.c client/dialog/summary.h \
	client/dialog/widgets.c client/dialog/widgets.h \
	client/dialog/window.c client/dialog/window.h \
	client/dialog/words.c client/dialog/words.h \
	client/offered-choice.c \
	client/offered-client.c \
	client/offered.c \
	client/remote.c \
	client/session/account.c \
	client/session/waiting.c
oncd_import_CPPFLAGS = $(AM_CPPFLAGS) $(DIALOG_CFLAGS)
oncd_import_LDADD = libconvert.la $(LDADD) $(DIALOG_LIBS)

EXTRA_DIST += data/desktop/org.oncd.Import.metainfo.xml.in
CLEANFILES += data/desktop/org.oncd.Import.metainfo.xml
data/desktop/org.oncd.Import.metainfo.xml: data/desktop/org.oncd.Import.metainfo.xml.in $(translations)
	$(TRANSLATE_XML)
