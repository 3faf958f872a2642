"""Measures `verify` on its costliest inputs. Fails if one needs over 1 GiB or 15 s of CPU.

    cargo build --release --features cli
    python3 tests/cli/limits.py target/release/tower-webhook [PART_OF_A_NAME]

Linux only. No signature matches, so each search for a cause runs to its end.
"""

import base64
import gzip
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile

MB = 1_000_000
GITHUB = ["-H", "x-hub-signature-256: sha256=" + "0" * 64]
GITEA = ["--scheme", "gitea", "-H", "x-gitea-signature: " + "0" * 64]
TWILIO = ["--scheme", "twilio", "--url", "https://a.example/b?c", "-H", "x-twilio-signature: " + "A" * 27 + "="]
SHA_512 = ["--scheme", "paystack", "-H", "x-paystack-signature: " + "0" * 128]
REQUEST = ["--request"]


def fill(start, part, end, size):
    return (start + part * (size // len(part.encode())) + end).encode()


def nested(size):
    return fill("[" * 31, "1,", "1" + "]" * 31, size)


def characters(size):
    every = "".join(chr(c) for c in range(0x80, 0x110000) if not 0xD800 <= c < 0xE000)
    return fill("[\"<>&@%='+/\\u001f", every, '"]', size)


def hubspot(host_size, body_size):
    signature = base64.b64encode(bytes(32)).decode()
    head = (
        f"POST /a?b HTTP/1.1\nhost: a\nx-forwarded-host: {'b' * host_size}\nupgrade: a\n"
        f"x-hubspot-signature-v3: {signature}\nx-hubspot-request-timestamp: 1700000000000\n\n"
    )
    return head.encode() + characters(body_size)


CASES = {
    "form of empty fields, 25 MB": (GITHUB, lambda: fill("a=", "&", "", 25 * MB)),
    "form of short fields, 66 MB": (GITHUB, lambda: fill("a=", "+&", "", 66 * MB)),
    "form of short fields, SHA-512, 66 MB": (SHA_512, lambda: fill("a=", "+&", "", 66 * MB)),
    "form that the scheme decodes, 66 MB": (GITEA, lambda: fill("payload=", "%41+", "", 66 * MB)),
    "form that the scheme sorts, empty fields, 25 MB": (TWILIO, lambda: fill("a=", "&", "", 25 * MB)),
    "form that the scheme sorts, one field, 66 MB": (TWILIO, lambda: fill("a=", "+%41", "", 66 * MB)),
    "form that the scheme sorts, 900 fields, 9 kB": (TWILIO, lambda: "&".join(f"{i * 7 % 900}=a+b" for i in range(900)).encode()),
    "nested arrays, 25 MB": (GITHUB, lambda: nested(25 * MB)),
    "gzip of nested arrays, 66 MB": (GITHUB, lambda: gzip.compress(nested(66 * MB))),
    "gzip of nested arrays, 1 MB": (GITHUB, lambda: gzip.compress(nested(MB))),
    "every character, 4 MB": (GITHUB, lambda: characters(5 * MB)),
    "every character, 22 MB": (GITHUB, lambda: characters(25 * MB)),
    "every character, 66 MB": (GITHUB, lambda: characters(66 * MB)),
    "short strings, 18 MB": (GITHUB, lambda: fill("[", '"<","\\n","é",', '"/"]', 18 * MB)),
    "short strings, 200 kB": (GITHUB, lambda: fill("[", '"<","\\n","é",', '"/"]', MB // 5)),
    "blank lines, 66 MB": (GITHUB, lambda: fill("[", "\n", "]", 66 * MB)),
    "capture with a long host": (["--scheme", "hubspot", *REQUEST], lambda: hubspot(60_000, 0)),
    "capture with many URLs, 22 MB": (["--scheme", "hubspot", *REQUEST], lambda: hubspot(1, 25 * MB)),
    "capture with a long path, 66 MB": (
        [*GITHUB, *REQUEST],
        lambda: fill("POST /", "a", " HTTP/1.1\nhost: a\n\n", 66 * MB),
    ),
    "capture of keys, 66 MB": (REQUEST, lambda: fill("{", '"a":1,', '"a":1}', 66 * MB)),
    "capture of small objects, 66 MB": (REQUEST, lambda: fill("", "{a:1}\n", "", 66 * MB)),
    "capture of open objects, 66 MB": (REQUEST, lambda: fill("", "{a:\n", "", 66 * MB)),
    "capture of blank lines, 66 MB": (REQUEST, lambda: fill("a: b", "\n", "{}", 66 * MB)),
    "logged control characters, 66 MB": (REQUEST, lambda: fill("{a:'", "\x01", "'}", 66 * MB)),
    "logged control characters, 11 MB": (REQUEST, lambda: fill("{msg:{msg:'{", "\x01", "'}}", 11 * MB)),
    "stored delivery of headers, 66 MB": (
        REQUEST,
        lambda: fill('{"version":1,"secret_index":0,"headers":[', '["a","b"],', "[]]}", 66 * MB),
    ),
    "capture to encode, 66 MB": (
        [*GITHUB, *REQUEST],
        lambda: fill("curl -H a:b --data-urlencode 'a=", "{", "'", 66 * MB),
    ),
}


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (15, 15))


def write(name, path):
    with open(path, "wb") as file:
        file.write(CASES[name][1]())


def measure(command, name):
    with tempfile.NamedTemporaryFile() as file:
        # A child's peak memory starts at its parent's, so another process makes the input.
        with multiprocessing.Pool(1) as pool:
            pool.apply(write, (name, file.name))
        child = subprocess.Popen(
            [command, "verify", *CASES[name][0], file.name],
            env={"WEBHOOK_SECRET": "a secret"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=cap,
        )
        _, status, usage = os.wait4(child.pid, 0)
    code = os.waitstatus_to_exitcode(status)
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{name:50} exit {code:2} {usage.ru_maxrss // 1024:5} MiB {seconds:5.1f} s", flush=True)
    return code in (1, 2)


if __name__ == "__main__":
    names = [name for name in CASES if "".join(sys.argv[2:]) in name]
    sys.exit(not all([measure(sys.argv[1], name) for name in names]))
