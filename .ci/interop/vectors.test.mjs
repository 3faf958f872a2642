// The vectors that the vendors publish. They are not in this repository; `VECTORS` names the file.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import { verify } from "./product.mjs";

const vectors = JSON.parse(readFileSync(process.env.VECTORS ?? "../shared/vectors.json", "utf8"));
assert.ok(vectors.length > 0);

for (const [index, { scheme, valid, secret, headers, body, now }] of vectors.entries()) {
  test(`vector ${index}, ${scheme}, is ${valid ? "valid" : "invalid"}`, () => {
    assert.equal(verify(scheme, secret, headers, body, now), valid ? 0 : 1);
    assert.equal(verify(scheme, secret, headers, `${body}x`, now), 1);
  });
}
