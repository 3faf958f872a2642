// Checks the size of the smallest dependency tree, `rust-version` against every dependency's, and
// what the README's two commands build.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";

const cargo = (words) => execFileSync("cargo", [...words.split(" "), "--locked"], { encoding: "utf8", maxBuffer: 1e8 });
const tree = (options) =>
  new Set(cargo(`tree --edges normal,build --prefix none ${options}`).trim().split("\n").map((line) => line.split(" ", 2).join(" ")));

for (const target of ["x86_64-unknown-linux-gnu", "aarch64-apple-darwin"]) {
  const { size } = tree(`--no-default-features --target ${target}`);
  console.log(`${size} crates without default features on ${target}`);
  assert.ok(size <= 28);
}

const { packages } = JSON.parse(cargo("metadata --format-version 1 --all-features"));
const minor = (crate) => Number(crate.rust_version?.split(".")[1] ?? 0);
const ours = minor(packages.find((crate) => crate.name === "tower-webhook"));
assert.equal(ours, 88, "a higher minimum Rust would break users' builds");
const used = tree("--all-features");
const newer = packages.filter((crate) => used.has(`${crate.name} v${crate.version}`) && minor(crate) > ours);
assert.deepEqual(newer.map((crate) => crate.name), []);
console.log(`none of ${used.size} crates needs more than Rust 1.${ours}`);

// The inbox needs a newer Rust, and takes minutes to build.
const isOfInbox = (crate) => /^(sqlx|libsqlite3-sys|webhook-inbox|tower-webhook-inbox)/.test(crate.name);
assert.ok(packages.filter(isOfInbox).length >= 4);
for (const command of ["build --example server", "test --no-run"]) {
  const messages = cargo(`${command} --quiet --message-format json`).trim().split("\n").map((line) => JSON.parse(line));
  const built = packages.filter((crate) => messages.some((message) => message.package_id === crate.id));
  assert.ok(built.some((crate) => crate.name === "axum"));
  assert.deepEqual(built.filter((crate) => isOfInbox(crate) || minor(crate) > ours).map((crate) => crate.name), []);
  console.log(`\`cargo ${command}\` builds ${built.length} crates: none is the inbox's, or needs more than Rust 1.${ours}`);
}
