// Checks that no link in the manual is dead, in the Markdown files or in rustdoc's pages.
// Run it after `cargo doc --all-features`.
import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";

const read = (path) => readFileSync(path, "utf8");
const dead = [];

// The anchor that GitHub gives a heading.
const anchorOf = (heading) => heading.toLowerCase().replace(/[^\w\- ]/g, "").trim().replaceAll(" ", "-");

for (const page of ["README.md", ...readdirSync("docs").filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`)]) {
  const text = read(page);
  const definitions = new Map([...text.matchAll(/^\[([^\]]+)\]: (?!https?:)(\S+)$/gm)].map(([, label, link]) => [label, link]));
  for (const [, label] of text.matchAll(/\]\[([^\]]+\.(?:md|svg)[^\]]*)\]/g)) {
    if (!definitions.has(label)) dead.push(`${page}: ${label}`);
  }
  for (const link of definitions.values()) {
    const [file, anchor] = link.split("#");
    const target = join(dirname(page), file);
    const anchors = () => (read(target).match(/^#+ .*/gm) ?? []).map(anchorOf);
    if (!existsSync(target) || (anchor && !anchors().includes(anchor))) dead.push(`${page}: ${link}`);
  }
}

const root = "target/doc/tower_webhook";
const pages = readdirSync(root, { recursive: true }).filter((name) => /(^|\/)index\.html$/.test(name));
for (const page of pages.map((name) => join(root, name))) {
  const main = read(page).split("<main>")[1] ?? "";
  for (const [, link] of main.matchAll(/<a [^>]*?href="(?!https?:)([^"]+)"/g)) {
    const [file, anchor] = link.split("#");
    const target = file ? join(dirname(page), file) : page;
    const isAnchorKnown = () => !anchor || /^\d/.test(anchor) || read(target).includes(`id="${anchor}"`);
    if (!existsSync(target) || !isAnchorKnown()) dead.push(`${page}: ${link}`);
  }
}

assert.ok(pages.length > 10);
assert.deepEqual(dead, []);
console.log(`no dead link in ${pages.length} pages`);
