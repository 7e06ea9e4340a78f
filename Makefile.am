ACLOCAL_AMFLAGS = -I m4
SUBDIRS = . po

# The oldest libraries that configure accepts: what only later ones deprecate is no warning.
api_versions = -DNM_VERSION_MIN_REQUIRED=NM_VERSION_1_42 \
	-DGLIB_VERSION_MIN_REQUIRED=GLIB_VERSION_2_74 -DGDK_VERSION_MIN_REQUIRED=GDK_VERSION_4_8 \
	-DADW_VERSION_MIN_REQUIRED=ADW_VERSION_1_2
AM_CPPFLAGS = -include config.h -I$(srcdir)/daemon -I$(srcdir)/plugins -I$(srcdir)/client \
	-DG_LOG_DOMAIN=\"oncd\" -DG_LOG_USE_STRUCTURED -DLOCALEDIR=\"$(localedir)\" \
	$(api_versions) $(ONCD_CFLAGS)
AM_CFLAGS = -std=c11 -Wall -Wextra -Wno-unused-parameter -Wshadow -Wformat=2 -Wmissing-prototypes \
	-Wstrict-prototypes -Wwrite-strings -fstack-protector-strong $(WERROR_CFLAGS) $(SANITIZER_FLAGS)
AM_LDFLAGS = -Wl,--as-needed $(SANITIZER_FLAGS)
LDADD = liboncd.la $(ONCD_LIBS)

# A plugin takes the core's functions from the program that loads it.
plugin_link_flags = $(AM_LDFLAGS) -module -avoid-version

pkglib_LTLIBRARIES = liboncd.la
liboncd_la_SOURCES =
liboncd_la_LDFLAGS = $(AM_LDFLAGS) -avoid-version
liboncd_la_LIBADD = $(ONCD_LIBS)

libexec_PROGRAMS =
bin_PROGRAMS =

TESTS =
check_PROGRAMS =
check_LTLIBRARIES =
system_test_programs =
LOG_DRIVER = env AM_TAP_AWK='$(AWK)' $(SHELL) $(top_srcdir)/autotools/tap-driver.sh
AM_TESTS_ENVIRONMENT = G_TEST_SRCDIR='$(abs_srcdir)' G_TEST_BUILDDIR='$(abs_builddir)' \
	G_DEBUG=gc-friendly G_SLICE=always-malloc; export G_TEST_SRCDIR G_TEST_BUILDDIR G_DEBUG G_SLICE;

BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = README.md autogen.sh

# Fills in the installation folders of a template.
SUBSTITUTE = $(AM_V_GEN)$(MKDIR_P) $(@D) && $(SED) -e 's|@libexecdir[@]|$(libexecdir)|g' \
	-e 's|@bindir[@]|$(bindir)|g' -e 's|@pkglibdir[@]|$(pkglibdir)|g' \
	-e 's|@includedir[@]|$(includedir)|g' -e 's|@VERSION[@]|$(VERSION)|g' $< > $@

include daemon/Makefile.am
include daemon/enroller/Makefile.am
include plugins/Makefile.am
include client/convert/Makefile.am
include client/Makefile.am
include client/editor/Makefile.am
include dbus/Makefile.am
include data/Makefile.am
include tests/Makefile.am

EXTRA_DIST += quickstart .ci .clang-format .clang-tidy .flake8 debian docs

# Every header goes into the tarball, and all of tests/ but what a build in the source tree leaves.
dist-hook:
	cd $(srcdir) && { find client daemon plugins -name '*.h'; \
		find tests -name '.[a-z]*' -prune -o -name __pycache__ -prune -o -type f \
			! -name '*.o' ! -name '*.l[ao]' ! -name '*.log' ! -name '*.trs' \
			-exec test ! -e '{}.c' ';' -print; } | tar -cf - -T - | \
		tar -C '$(abs_builddir)/$(distdir)' -xf - --no-same-owner
