systemdsystemunit_DATA = data/systemd/oncd.service data/systemd/oncd.path \
	data/systemd/oncd-resume.service data/systemd/oncd-enroller.socket \
	data/systemd/oncd-enroller@.service
tmpfilesdir = $(prefix)/lib/tmpfiles.d
dist_tmpfiles_DATA = data/systemd/oncd.conf
EXTRA_DIST += data/systemd/oncd.service.in data/systemd/oncd.path data/systemd/oncd-resume.service
EXTRA_DIST += data/systemd/oncd-enroller.socket data/systemd/oncd-enroller@.service.in
CLEANFILES += data/systemd/oncd.service data/systemd/oncd-enroller@.service

data/systemd/%.service: data/systemd/%.service.in Makefile
	$(SUBSTITUTE)

# The role runs on the controller, so it is not installed with the daemon.
EXTRA_DIST += data/ansible

pamconfigdir = $(datadir)/pam-configs
pamconfig_DATA = data/pam-configs/oncd
EXTRA_DIST += data/pam-configs/oncd.in
CLEANFILES += data/pam-configs/oncd

data/pam-configs/oncd: data/pam-configs/oncd.in Makefile
	$(SUBSTITUTE)

exampledir = $(docdir)/examples
dist_example_DATA = \
	data/examples/cellular.onc \
	data/examples/enrolment.onc \
	data/examples/ethernet.onc \
	data/examples/office.onc \
	data/examples/wifi.onc \
	data/examples/wifi-enterprise.onc

dist_example_DATA += \
	data/examples/ikev1.onc \
	data/examples/ikev2.onc \
	data/examples/l2tp.onc \
	data/examples/openconnect.onc \
	data/examples/openvpn.onc \
	data/examples/wireguard.onc

dist_man_MANS = data/man/oncctl.1 data/man/oncd.conf.5 data/man/oncd.8 data/man/oncd-session.8
if WITH_DIALOG
dist_man_MANS += data/man/oncd-import.1
endif

completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = data/completion/oncctl

settingsexampledir = $(docdir)/examples
dist_settingsexample_DATA = data/examples/oncd.conf

translations = $(srcdir)/po/LINGUAS $(wildcard $(srcdir)/po/*.po)
TRANSLATE_XML = $(AM_V_GEN)$(MKDIR_P) $(@D) && GETTEXTDATADIRS=$(srcdir)/data \
	$(MSGFMT) --xml -d $(srcdir)/po --template $< -o $@
EXTRA_DIST += data/its/oncd.its data/its/oncd.loc

polkitdir = $(datadir)/polkit-1/actions
polkit_DATA = data/org.oncd.policy
EXTRA_DIST += data/org.oncd.policy.in
CLEANFILES += data/org.oncd.policy

data/org.oncd.policy: data/org.oncd.policy.in $(translations)
	$(TRANSLATE_XML)

applicationsdir = $(datadir)/applications
autostartdir = $(sysconfdir)/xdg/autostart
mimedir = $(datadir)/mime/packages
systemduserunitdir = $(prefix)/lib/systemd/user
session_wants_dir = $(systemduserunitdir)/graphical-session.target.wants

if WITH_DIALOG
applications_DATA = data/desktop/org.oncd.Import.desktop
mime_DATA = data/desktop/oncd.xml
endif
autostart_DATA = data/desktop/org.oncd.Session.desktop
systemduserunit_DATA = data/desktop/oncd-session.service

desktop_files = data/desktop/org.oncd.Import.desktop data/desktop/org.oncd.Session.desktop \
	data/desktop/oncd.xml data/desktop/oncd-session.service
EXTRA_DIST += $(desktop_files:=.in)
CLEANFILES += $(desktop_files)

data/desktop/%.desktop: data/desktop/%.desktop.in $(translations) Makefile
	$(SUBSTITUTE).tmp && $(MSGFMT) --desktop -d $(srcdir)/po --template $@.tmp -o $@ && rm $@.tmp

data/desktop/oncd.xml: data/desktop/oncd.xml.in $(translations)
	$(TRANSLATE_XML)

data/desktop/oncd-session.service: data/desktop/oncd-session.service.in Makefile
	$(SUBSTITUTE)

install-data-local: install-session-link
uninstall-local: uninstall-session-link
.PHONY: install-session-link uninstall-session-link

install-session-link:
	$(MKDIR_P) '$(DESTDIR)$(session_wants_dir)'
	ln -sf ../oncd-session.service '$(DESTDIR)$(session_wants_dir)'

uninstall-session-link:
	rm -f '$(DESTDIR)$(session_wants_dir)/oncd-session.service'
