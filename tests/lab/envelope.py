"""EncryptedConfiguration, written from the specification apart from the product's."""

import base64
import hashlib
import hmac
import os

from cryptography.hazmat.primitives import padding
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from . import onc


def _key(passphrase: str, salt: bytes, rounds: int) -> bytes:
    return hashlib.pbkdf2_hmac("sha1", passphrase.encode(), salt, rounds, 32)


def seal(content: onc.Object | str | bytes, passphrase: str, rounds: int = 20000,
         pad: bool = True) -> onc.Object:
    salt, iv = os.urandom(8), os.urandom(16)
    key = _key(passphrase, salt, rounds)
    clear = onc.encode(content)
    if pad:
        padder = padding.PKCS7(128).padder()
        clear = padder.update(clear) + padder.finalize()
    ciphertext = Cipher(algorithms.AES(key), modes.CBC(iv)).encryptor().update(clear)
    binary = {"Salt": salt, "IV": iv, "Ciphertext": ciphertext,
              "HMAC": hmac.digest(key, ciphertext, "sha1")}
    return {"Type": "EncryptedConfiguration", "Cipher": "AES256", "HMACMethod": "SHA1",
            "Stretch": "PBKDF2", "Iterations": rounds,
            **{name: base64.b64encode(value).decode() for name, value in binary.items()}}


def unseal(envelope: onc.Object, passphrase: str) -> bytes:
    salt, iv, ciphertext, claimed = (base64.b64decode(envelope[name], validate=True)
                                     for name in ("Salt", "IV", "Ciphertext", "HMAC"))
    key = _key(passphrase, salt, envelope["Iterations"])
    if hmac.digest(key, ciphertext, "sha1") != claimed:
        raise ValueError("the HMAC does not fit")
    padded = Cipher(algorithms.AES(key), modes.CBC(iv)).decryptor().update(ciphertext)
    unpadder = padding.PKCS7(128).unpadder()
    return unpadder.update(padded) + unpadder.finalize()
