// `GithubEvent` against GitHub's real payloads. The comparison is in `tests/payload/github.rs`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import test from "node:test";

test("GithubEvent reads the shared fields of all 329 payloads, as JSON and as a form", () => {
  const env = { ...process.env, GITHUB_EXAMPLES: createRequire(import.meta.url).resolve("@octokit/webhooks-examples") };
  const words = "test --locked --all-features --test payload -- --ignored all_of_githubs".split(" ");
  assert.match(execFileSync("cargo", words, { env, encoding: "utf8" }), / 1 passed;/);
});
