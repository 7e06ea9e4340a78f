TESTS += \
	tests/unit/test-cellular \
	tests/unit/test-certificate \
	tests/unit/test-check \
	tests/unit/test-commit \
	tests/unit/test-document \
	tests/unit/test-draft \
	tests/unit/test-eap \
	tests/unit/test-envelope \
	tests/unit/test-export \
	tests/unit/test-fields \
	tests/unit/test-ipsec \
	tests/unit/test-link \
	tests/unit/test-merge \
	tests/unit/test-netdoc \
	tests/unit/test-opentoken \
	tests/unit/test-openvpn \
	tests/unit/test-pkcs12 \
	tests/unit/test-prefix \
	tests/unit/test-release \
	tests/unit/test-schema \
	tests/unit/test-text \
	tests/unit/test-wifi \
	tests/unit/test-wireguard
check_PROGRAMS += $(TESTS)

check_LTLIBRARIES += tests/unit/libmint.la
tests_unit_libmint_la_SOURCES = tests/unit/mint.c tests/unit/mint.h
check_LTLIBRARIES += libpreview.la
libpreview_la_SOURCES = tests/unit/preview.c tests/unit/preview.h
preview_ldadd = libpreview.la $(LDADD)
check_LTLIBRARIES += libvpn-preview.la
libvpn_preview_la_SOURCES = tests/unit/vpn-preview.c tests/unit/vpn-preview.h

tests_unit_test_cellular_LDADD = $(preview_ldadd)
tests_unit_test_certificate_LDADD = tests/unit/libmint.la $(LDADD)
tests_unit_test_commit_LDADD = tests/unit/libmint.la $(LDADD)
tests_unit_test_draft_LDADD = tests/unit/libmint.la $(LDADD)
tests_unit_test_eap_LDADD = $(preview_ldadd)
tests_unit_test_export_LDADD = $(preview_ldadd)
tests_unit_test_ipsec_LDADD = libvpn-preview.la $(preview_ldadd)
tests_unit_test_link_LDADD = $(preview_ldadd)
tests_unit_test_openvpn_LDADD = libvpn-preview.la $(preview_ldadd)
tests_unit_test_pkcs12_LDADD = tests/unit/libmint.la $(LDADD)
tests_unit_test_release_LDADD = $(preview_ldadd)
tests_unit_test_wifi_LDADD = $(preview_ldadd)
tests_unit_test_wireguard_LDADD = libvpn-preview.la $(preview_ldadd)

# Programs and libraries that the system tests run, and that are not installed.
.PHONY: test-programs
test-programs: $(system_test_programs)

# For clang-tidy, one a line.
.PHONY: print-compiler-flags
print-compiler-flags:
	@printf '%s\n' $(DEFS) $(DEFAULT_INCLUDES) $(AM_CPPFLAGS) $(DIALOG_CFLAGS) $(CONVERT_CFLAGS) \
		$(ENROLLER_CFLAGS) $(AM_CFLAGS)

check_LTLIBRARIES += tests/sandbox/fault.la
system_test_programs += tests/sandbox/fault.la
tests_sandbox_fault_la_LIBADD = $(ONCD_LIBS)
tests_sandbox_fault_la_LDFLAGS = $(plugin_link_flags) -rpath /nowhere

# See docs/performance.md. BENCH may name the parts to run.
.PHONY: bench
bench:
	$(srcdir)/tests/run --build '$(abs_builddir)' shell \
		env PYTHONPATH=tests /usr/bin/python3 tests/bench/bench.py $(BENCH)

# tests/fuzz: made only on request, in a tree that tests/fuzz/run configured. A target
# may name further objects and libraries in fuzz_ldadd, with the objects as prerequisites.
tests/fuzz/fuzz-%: tests/fuzz/fuzz-%.c $(wildcard $(srcdir)/tests/fuzz/*.h) $(pkglib_LTLIBRARIES)
	$(AM_V_CCLD)$(MKDIR_P) $(@D) && $(COMPILE) -fsanitize=fuzzer -rdynamic -o $@ $< $(fuzz_ldadd) \
		-L.libs -loncd -Wl,-rpath,$(abs_builddir)/.libs $(ONCD_LIBS)
