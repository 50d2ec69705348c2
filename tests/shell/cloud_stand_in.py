"""A troublesome S3 server and a cloud's services for credentials, on loopback: cloud_stand_in.py PORT S3_PORT RULES.

It prints each request, and passes it on to the real S3 server, unless a file in the folder RULES says otherwise:

    silent  requests with the method in this file get no answer
    slow    the next upload takes as many seconds as this file says, and is then refused with 503
    stuck   uploads in parts are not completed
    aged    the listings of uploads and parts begin with an empty page, and tell of a year long past
    keys    only the access key and session token in this file are accepted, and nothing is stored
"""

import http.client
import json
import re
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

LOOPBACK = "127.0.0.1"
PORT, S3_PORT, RULES = int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])
ROLES = "/latest/meta-data/iam/security-credentials/"


def rule(name: str) -> str | None:
    try:
        return (RULES / name).read_text().strip()
    except FileNotFoundError:
        return None


def credentials(key: str) -> bytes:
    fields = {"AccessKeyId": key, "SecretAccessKey": "example", "Token": "token", "Expiration": "2999-01-01T00:00:00Z"}
    return json.dumps(fields).encode()


SERVICES = {
    "/latest/api/token": b"example",
    ROLES: b"example-role",
    f"{ROLES}example-role": credentials("INSTANCE"),
    "/pod": credentials("POD"),
}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, format: str, *arguments: object) -> None:
        pass

    def answer(self, status: int, body: bytes = b"", headers: dict[str, str] | None = None) -> None:
        self.send_response(status)
        for name, value in ((headers or {"ETag": '"example"'}) | {"Content-Length": str(len(body))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def serve(self) -> None:
        print(self.command, self.path, flush=True)
        size = int(self.headers.get("Content-Length", 0))
        if self.command == "PUT" and (seconds := rule("slow")):
            (RULES / "slow").unlink()
            for step in range(100):
                self.rfile.read(size * (step + 1) // 100 - size * step // 100)
                time.sleep(int(seconds) / 100)
            return self.answer(503)
        body = self.rfile.read(size)
        if self.path in SERVICES:
            self.answer(200, SERVICES[self.path])
        elif rule("silent") == self.command:
            self.rfile.read()
        elif rule("stuck") is not None and self.command in ("POST", "DELETE") and "uploadId=" in self.path:
            self.answer(400)
        elif rule("aged") is not None and self.command == "GET" and re.match(r"(?!.*-marker=).*[?&]upload", self.path):
            marker = "NextPartNumberMarker" if "uploadId=" in self.path else "NextUploadIdMarker"
            self.answer(200, f"<Result><IsTruncated>true</IsTruncated><{marker}>0</{marker}></Result>".encode())
        elif keys := rule("keys"):
            key = re.findall(r"Credential=(\w*)", self.headers.get("Authorization", ""))
            is_accepted = [*key, self.headers.get("x-amz-security-token")] == keys.split()
            self.answer(200 if is_accepted else 403, b"<ListBucketResult/>" * (self.command == "GET"))
        else:
            self.pass_on(body)

    def pass_on(self, body: bytes) -> None:
        server = http.client.HTTPConnection(LOOPBACK, S3_PORT)
        server.request(self.command, self.path, body, dict(self.headers))
        reply = server.getresponse()
        text = reply.read()
        if rule("aged") is not None and re.search("uploads|uploadId", self.path):
            text = re.sub(rb"(<(?:Initiated|LastModified)>)\d{4}", rb"\g<1>2004", text)
        kept = {name: value for name in ("ETag", "Last-Modified", "Content-Range") if (value := reply.getheader(name))}
        self.answer(reply.status, text, kept)

    do_GET = do_PUT = do_POST = do_DELETE = serve


listener = ThreadingHTTPServer((LOOPBACK, PORT), Handler)
print("listening", flush=True)
listener.serve_forever()
