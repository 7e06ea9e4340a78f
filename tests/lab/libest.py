"""usage: python3 -m lab.libest PORT CA CA_KEY CERTIFICATE KEY USER PASSWORD

An EST server made of libest, which does the TLS, the HTTP and the protocol's checks. It leaves
signing and the password to its program."""

import base64
import ctypes
import socket
import sys
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_void_p
from pathlib import Path
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import serialization

from .authorities import bundle, sign_request

LOG_WARNINGS = 2
FORMAT_PEM = 1


class Login(ctypes.Structure):
    _fields_ = [("mode", c_int), ("user", c_char_p), ("password", c_char_p)]


def pointer_from(function, *arguments):
    function.restype = c_void_p
    made = function(*arguments)
    assert made, function
    return c_void_p(made)


def main(port, ca_path, ca_key_path, certificate_path, key_path, user, password):
    est, crypto, libc = map(ctypes.CDLL, ["libest.so", "libcrypto.so.3", "libc.so.6"])
    ca_pem = Path(ca_path).read_bytes()
    ca_key = serialization.load_pem_private_key(Path(ca_key_path).read_bytes(), None)
    ca = SimpleNamespace(name=x509.load_pem_x509_certificate(ca_pem).subject, key=ca_key)

    def read(function, path):
        file = pointer_from(crypto.BIO_new_file, path.encode(), b"r")
        return pointer_from(function, file, None, None, None)

    @CFUNCTYPE(c_int, c_void_p, c_int, POINTER(c_void_p), POINTER(c_int), *[c_void_p] * 4)
    def enrol(text, size, reply, reply_size, *_):
        request = x509.load_der_x509_csr(base64.b64decode(ctypes.string_at(text, size)))
        issued = base64.encodebytes(bundle(sign_request(ca, request)))
        reply[0], reply_size[0] = pointer_from(libc.strdup, issued), len(issued)
        return 0

    @CFUNCTYPE(c_int, c_void_p, POINTER(Login), *[c_void_p] * 3)
    def log_in(_context, login, *_):
        return (login[0].user, login[0].password) == (user.encode(), password.encode())

    est.est_init_logger(LOG_WARNINGS, None)
    context = pointer_from(est.est_server_init, ca_pem, len(ca_pem), ca_pem, len(ca_pem),
                           FORMAT_PEM, b"est", read(crypto.PEM_read_bio_X509, certificate_path),
                           read(crypto.PEM_read_bio_PrivateKey, key_path))
    for status in (est.est_set_ca_enroll_cb(context, enrol),
                   est.est_set_ca_reenroll_cb(context, enrol),
                   est.est_set_http_auth_cb(context, log_in),
                   est.est_set_http_auth_required(context, 0),  # of a client with a certificate
                   est.est_server_disable_pop(context), est.est_server_start(context)):
        assert status == 0
    with socket.create_server(("127.0.0.1", int(port))) as listener:
        while True:
            with listener.accept()[0] as connection:
                est.est_server_handle_request(context, connection.fileno())


if __name__ == "__main__":
    main(*sys.argv[1:])
