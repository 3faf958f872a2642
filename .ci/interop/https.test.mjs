// `tower-webhook send` over HTTPS, to a receiver on loopback that verifies with Octokit.
import { verify } from "@octokit/webhooks-methods";
import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import test from "node:test";
import { binary } from "./product.mjs";

test("send delivers to a trusted certificate, and to no other", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "tower-webhook-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const [key, cert] = ["key", "cert"].map((name) => join(folder, name));
  const options = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  execFileSync("openssl", [...options.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });

  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, async (request, response) => {
    response.end(`verified: ${await verify("secret", await text(request), request.headers["x-hub-signature-256"])}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());

  const send = (env) =>
    new Promise((resolve) => {
      const words = ["send", `https://127.0.0.1:${server.address().port}/`];
      const done = (error, output) => resolve(`${error?.code ?? 0} ${output}`);
      execFile(binary, words, { env: { WEBHOOK_SECRET: "secret", ...env } }, done).stdin.end("{}");
    });
  assert.equal(await send({ SSL_CERT_FILE: cert }), "0 200 OK\nverified: true\n");
  assert.match(await send({}), /^1 no answer: .*certificate/);
});
