/* The contract between the daemon and oncd-enroller, which makes keys and talks to authorities.
 *
 * The program takes no arguments. It reads one job, a JSON object, from standard input up to the
 * end of the file (on a socket: shut down writing), and writes one result to standard output. It
 * exits with 0 whenever it wrote a result. Jobs may run at once: those for one folder take turns.
 * A job may be killed at any moment, and ends by itself within ENROLLER_MAX_SECONDS of its turn.
 *
 * THE JOB
 *   operation   "enrol"   Gets a certificate for a new key, as the folder's next pair. This is a
 *                         renewal if the newest pair is still valid, can sign, and has the same
 *                         "recipe" or, for SCEP and EST, the same names. A request that is pending
 *                         or was cut short is taken up again, with its key, unless the recipe has
 *                         changed. The daemon decides when.
 *               "check"   Signs with the key of each pair. A pair whose key is gone for good, as
 *                         after the TPM was cleared, is deleted. Fails with "key-lost" if the
 *                         newest was, and the daemon then enrols. A TPM that only does not answer
 *                         is "tpm", and nothing is deleted. Uses no network.
 *               "retire"  Deletes the pairs before "generation", with their keys.
 *               "remove"  Deletes the folder, with all of its keys.
 *   folder      The profile's folder in ENROLLER_PROFILE_DIR: 1 to 128 of A-Z a-z 0-9 . _ -, and
 *               no dot first.
 *   generation  For "retire".
 * And for "enrol":
 *   owner         A user's name; absent for the device. Each owner has a token and a PIN.
 *   profile       An entry of CertificateProvisioningProfiles with its placeholders expanded. Its
 *                 Id, CARefs, KeyStore and ChallengeName do not count.
 *   authorities   The pinned CAs, as one PEM text. Each is an anchor, whether or not it is a root.
 *   challenge     Optional.
 *   no_challenge  Optional: a message that the profile's challenge is missing. Only a renewal is
 *                 tried then.
 *   key_store     "File", "TPM" or "PreferTPM".
 *   recipe        Optional text that is stored with the pair. The daemon gives a digest of all
 *                 that calls for a new certificate when it changes.
 *   timeout       Optional: the seconds that one exchange or command may take, 30 if absent.
 *
 * THE RESULT
 *   status        "issued", "pending" or "failed" for "enrol"; "done" or "failed" for the others
 *   cause         If failed, one of ENROLLER_CAUSES.
 *   message       If failed or pending: printable, translated, without the challenge. It has the
 *                 form of a GError's, and does not name the profile.
 *   retry_after   If pending: the seconds after which to send the same job again.
 *   generation    If issued: that of the new pair.
 *   key_store     "File" or "TPM", once there is a key.
 *
 * THE FOLDER is root's alone, and only the enroller writes it. The daemon reads the files
 * "pair-GENERATION.json" and no others. Generations count up from 1. Each file appears whole and
 * never changes:
 *   format      ENROLLER_FORMAT. Pass over a file with a higher one.
 *   generation, recipe, key_store
 *   names       A digest of the subject and the alternative names that were asked for.
 *   issued      The Unix time at which it was stored.
 *   certificate PEM that the enroller wrote after verifying it; then `chain`, its issuers up to
 *               but without a root, which may be "".
 *   key         For "File": unencrypted PKCS#8 PEM.
 *   key_uri, pin For "TPM": a pkcs11: URI without a query, and the token's PIN. The certificate is
 *               not in the token, where other owners' networks would find it. */
#pragma once

#define ENROLLER_PROGRAM "oncd-enroller"
#define ENROLLER_SOCKET "/run/oncd-enroller.socket"

#define ENROLLER_STATE_DIR "/var/lib/oncd-enroller"
#define ENROLLER_PROFILE_DIR ENROLLER_STATE_DIR "/profiles"
#define ENROLLER_PAIR_PREFIX "pair-"
#define ENROLLER_PAIR_SUFFIX ".json"
#define ENROLLER_FORMAT 1

/* Where root installs the programs, or links to them, that a profile's Command may name. */
#define ENROLLER_COMMAND_DIR "/etc/oncd/enrolment-helpers.d"

/* The store of tpm2-pkcs11 in which wpa_supplicant looks. */
#define ENROLLER_TOKEN_STORE "/etc/tpm2_pkcs11"

#define ENROLLER_MAX_SECONDS 300

/* Each cause: its name in C, and its stable code. */
#define ENROLLER_CAUSES(X)                                                                         \
    X(JOB, "bad-job")                /* the job or its profile cannot be carried out */            \
    X(CHALLENGE, "challenge")        /* see "no_challenge" */                                      \
    X(STORAGE, "storage")            /* a file cannot be read or written: a full disk */           \
    X(NO_TPM, "no-tpm")              /* none, or none that can be used */                          \
    X(TPM, "tpm")                    /* there is one, and it failed */                             \
    X(KEY_LOST, "key-lost")          /* see "check" */                                             \
    X(UNREACHABLE, "unreachable")    /* worth trying again when connectivity changes */            \
    X(TIMEOUT, "timeout")            /* likewise: no answer, or one without an end */              \
    X(CLOCK, "clock")                /* worth trying again when the clock is set */                \
    X(UNTRUSTED, "untrusted-server") /* the pins do not vouch for it */                            \
    X(REDIRECT, "redirect")          /* to another server */                                       \
    X(SERVER, "server-error")        /* an HTTP error, or a server that lacks what is needed */    \
    X(OVERSIZED, "oversized-reply")  /* more than a megabyte */                                    \
    X(MALFORMED, "malformed-reply")  /* or one that answers another request */                     \
    X(REFUSED, "refused")            /* the authority said no */                                   \
    X(WRONG_KEY, "wrong-key")        /* the certificate is for another key */                      \
    X(EXPIRED, "expired")            /* the new certificate has expired already */                 \
    X(UNCHAINED, "unchained")        /* it does not lead to the pins */                            \
    X(UNSUITABLE, "unsuitable")      /* it is not for clients */                                   \
    X(NOT_NEWER, "not-newer")        /* it is older than the one that it is to renew */            \
    X(COMMAND, "command")            /* missing, unsafe, not set up, or crashed */
