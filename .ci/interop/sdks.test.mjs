// Each official SDK accepts what the crate signs. Where it can sign, the crate accepts that.
import { verifyWebhookSignature } from "@hookdeck/sdk/webhooks/helpers.js";
import * as octokit from "@octokit/webhooks-methods";
import "@shopify/shopify-api/adapters/web-api";
import { ApiVersion, LogSeverity, shopifyApi } from "@shopify/shopify-api";
import bolt from "@slack/bolt";
import assert from "node:assert/strict";
import test from "node:test";
import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import { payloads, sign, verify } from "./product.mjs";

const secret = `whsec_${Buffer.from("a key for the SDK checks, 32 B.!").toString("base64")}`;
const bodies = ['{"text":"🦀 é \\u001b"}', '{\r\n  "a": 1\r\n}\n', ...payloads.filter((_, i) => i % 20 === 0).map(({ json }) => json)];

const returns = (check) => {
  try {
    check();
    return true;
  } catch {
    return false;
  }
};

const shopify = shopifyApi({
  apiKey: "key",
  apiSecretKey: secret,
  apiVersion: Object.values(ApiVersion)[0],
  hostName: "localhost",
  isEmbeddedApp: false,
  logger: { level: LogSeverity.Error },
});

const sdks = {
  github: {
    signs: async (body) => ({ "x-hub-signature-256": await octokit.sign(secret, body) }),
    accepts: (headers, body) => octokit.verify(secret, body, headers["x-hub-signature-256"]),
  },
  stripe: {
    signs: (payload) => ({ "stripe-signature": Stripe.webhooks.generateTestHeaderString({ payload, secret }) }),
    accepts: (headers, body) => returns(() => Stripe.webhooks.constructEvent(body, headers["stripe-signature"], secret)),
  },
  "standard-webhooks": {
    signs: (body, now = new Date()) => ({
      "webhook-id": "msg_1",
      "webhook-timestamp": Math.floor(now / 1000),
      "webhook-signature": new Webhook(secret).sign("msg_1", now, body),
    }),
    accepts: (headers, body) => returns(() => new Webhook(secret).verify(body, headers)),
  },
  slack: {
    accepts: (headers, body) => bolt.isValidSlackRequest({ signingSecret: secret, headers, body }),
  },
  hookdeck: {
    accepts: async (headers, rawBody) => (await verifyWebhookSignature({ headers, rawBody, signingSecret: secret })).isValidSignature,
  },
  shopify: {
    accepts: async (signed, rawBody) => {
      const unsigned = ["topic", "shop-domain", "api-version", "webhook-id"].map((name) => [`x-shopify-${name}`, "a"]);
      const rawRequest = new Request("http://localhost/", { method: "POST", headers: [...Object.entries(signed), ...unsigned] });
      return (await shopify.webhooks.validate({ rawBody, rawRequest })).valid;
    },
  },
};

for (const [scheme, { signs, accepts }] of Object.entries(sdks)) {
  test(`the ${scheme} SDK accepts what the crate signs, until it is altered`, async () => {
    for (const body of bodies) {
      const headers = sign(scheme, secret, body);
      assert.equal(await accepts(headers, body), true);
      assert.equal(await accepts(headers, `${body} `), false);
    }
  });
  if (!signs) continue;
  test(`the crate accepts what the ${scheme} SDK signs, until it is altered`, async () => {
    for (const body of bodies) {
      const headers = await signs(body);
      assert.equal(verify(scheme, secret, headers, body), 0);
      assert.equal(verify(scheme, secret, headers, `${body} `), 1);
    }
  });
}
