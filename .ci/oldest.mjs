// Reads `cargo metadata`, and prints a manifest that uses some of this crate's features and pins
// their dependencies to the oldest versions that it allows. `.ci/oldest` runs this.
import { readFileSync } from "node:fs";

const { features, dependencies } = JSON.parse(readFileSync(0)).packages.find(({ name }) => name === "tower-webhook");
const enabledBy = (names) => names.flatMap((name) => [name, ...enabledBy(features[name] ?? [])]);
const dependenciesOf = (names) =>
  dependencies.filter(({ name, kind, optional }) => kind !== "dev" && (!optional || enabledBy(names).includes(`dep:${name}`)));

// The crates behind some features need newer versions of the others' dependencies. So those features
// are checked in steps of their own, each of which pins only what it adds.
const extras = ["ed25519", "p256", "redis", "redis-tls"];
const library = Object.keys(features).filter((name) => ![...extras, "cli"].includes(name));
const step = {
  library: { used: library },
  wasm: { used: ["default", "js", "replay"] },
  extras: { used: extras, unpinned: library },
  cli: { used: ["cli"], unpinned: [...library, ...extras] },
}[process.argv[2]];
const unpinned = step.unpinned ? dependenciesOf(step.unpinned) : [];
const firstNotYanked = { "zeroize^1.8": "1.8.1" };

console.log(`[package]\nname = "oldest"\nedition = "2024"\n[workspace]\n[dependencies]`);
console.log(`tower-webhook = { path = "../..", features = ${JSON.stringify(step.used)} }`);
for (const { name, req, target } of dependenciesOf(step.used).filter((crate) => !unpinned.includes(crate))) {
  const [major, minor = 0, patch = 0] = (firstNotYanked[name + req] ?? req.replace("^", "")).split(".");
  console.log(`[target.${JSON.stringify(target ?? "cfg(all())")}.dependencies.${name}]`);
  console.log(`version = "=${major}.${minor}.${patch}"\ndefault-features = false`);
}
