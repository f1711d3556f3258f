// Requests to the server. The token travels in a header, and lasts as long as the tab.

const TOKEN_KEY = "infoflow-token";

let token = "";
try {
  token = sessionStorage.getItem(TOKEN_KEY) ?? "";
} catch {
  // Storage is blocked, so a reload asks again.
}

export class Refusal extends Error {
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

export const hasToken = () => token !== "";

export function setToken(text) {
  token = text;
  try {
    sessionStorage.setItem(TOKEN_KEY, text);
  } catch {
    // As above.
  }
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function request(path, query, options) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined);
  const address = `${path}?${new URLSearchParams(given)}`;
  const response = await fetch(address, { headers, cache: "no-store", ...options });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? `status ${response.status}`);
}

export const get = (path, query = {}, patience = 120_000) =>
  request(path, query, { signal: AbortSignal.timeout(patience) });

export const post = (path, query, body) => request(path, query, { method: "POST", body });
