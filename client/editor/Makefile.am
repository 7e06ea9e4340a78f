# The editor. Its model needs no GTK, so that is built and tested everywhere.
noinst_LTLIBRARIES += libeditor-model.la
libeditor_model_la_SOURCES = \
	client/editor/checks.c \
	client/editor/entries.c \
	client/editor/model.c client/editor/model.h \
	client/editor/storage.c \
	client/editor/templates.c
libeditor_model_la_LIBADD = libconvert.la

TESTS += tests/unit/test-editor
tests_unit_test_editor_LDADD = libeditor-model.la tests/unit/libmint.la $(LDADD)

libeditor_la_SOURCES = \
	client/editor/adding.c \
	client/editor/commands.c \
	client/editor/dialogs.c \
	client/editor/editor.h \
	client/editor/fields.c \
	client/editor/form.c \
	client/editor/pages.c \
	client/editor/sidebar.c \
	client/editor/widgets.c \
	client/editor/window.c \
	client/exporting.c
libeditor_la_CPPFLAGS = $(AM_CPPFLAGS) $(DIALOG_CFLAGS)
libeditor_la_LIBADD = libeditor-model.la $(DIALOG_LIBS)

oncd_editor_SOURCES = client/editor/main.c
oncd_editor_CPPFLAGS = $(libeditor_la_CPPFLAGS)
oncd_editor_LDADD = libeditor.la $(LDADD)

tests_sandbox_editor_fields_CPPFLAGS = $(libeditor_la_CPPFLAGS)
tests_sandbox_editor_fields_LDADD = libeditor.la $(LDADD)

editor_launcherdir = $(datadir)/applications
editor_metainfodir = $(datadir)/metainfo
editor_icondir = $(datadir)/icons/hicolor/scalable/apps
editor_files = data/desktop/org.oncd.Editor.desktop data/desktop/org.oncd.Editor.metainfo.xml
EXTRA_DIST += $(editor_files:=.in)
CLEANFILES += $(editor_files)

data/desktop/org.oncd.Editor.metainfo.xml: data/desktop/org.oncd.Editor.metainfo.xml.in $(translations)
	$(TRANSLATE_XML)

if WITH_DIALOG
noinst_LTLIBRARIES += libeditor.la
bin_PROGRAMS += oncd-editor
check_PROGRAMS += tests/sandbox/editor-fields
system_test_programs += tests/sandbox/editor-fields
editor_launcher_DATA = data/desktop/org.oncd.Editor.desktop
editor_metainfo_DATA = data/desktop/org.oncd.Editor.metainfo.xml
dist_editor_icon_DATA = data/desktop/org.oncd.Editor.svg
dist_man1_MANS = data/man/oncd-editor.1
endif
