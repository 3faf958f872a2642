// Runs what `cargo build --all-features --bins --examples` has built.
import { spawn, spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { createInterface } from "node:readline";

const metadata = spawnSync("cargo", ["metadata", "--no-deps", "--format-version", "1"], { encoding: "utf8" });
const built = join(JSON.parse(metadata.stdout).target_directory, "debug");

export const binary = join(built, "tower-webhook");

export const payloads = createRequire(import.meta.url)("@octokit/webhooks-examples").flatMap(({ name, examples }) =>
  examples.map((example) => ({ event: name, json: JSON.stringify(example) })),
);

function command(secret, words, body) {
  return spawnSync(binary, words, { input: body, encoding: "utf8", env: { WEBHOOK_SECRET: secret } });
}

export function sign(scheme, secret, body) {
  const lines = command(secret, ["sign", "--scheme", scheme], body).stdout.trim().split("\n");
  return Object.fromEntries(lines.map((line) => line.split(": ")));
}

/** The exit code: 0 for valid, 1 for invalid. */
export function verify(scheme, secret, headers, body, now) {
  const options = Object.entries(headers).flatMap(([name, value]) => ["-H", `${name}: ${value}`]);
  return command(secret, ["verify", "--scheme", scheme, ...options, ...(now ? ["--now", now] : [])], body).status;
}

/** Starts the example server for one test, and gives its first line that matches. */
export function server(test, env, pattern) {
  const child = spawn(join(built, "examples", "server"), { env: { ADDR: "127.0.0.1:0", ...env } });
  test.after(() => child.kill());
  return new Promise((resolve, reject) => {
    createInterface(child.stdout).on("line", (line) => pattern.test(line) && resolve(line.match(pattern)[0]));
    child.on("error", reject).on("exit", () => reject(new Error("the server stopped")));
  });
}
