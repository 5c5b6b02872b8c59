// Asking the daemon. Paths are relative, so that the page also works under a reverse proxy's prefix.

const PATIENCE_MS = 4000;
const TOKEN_KEY = "assayd token";

class Refusal extends Error {
  /** `token` is the one that was sent. */
  constructor(message, status, token) {
    super(message);
    Object.assign(this, { status, token });
  }
}

export const token = () => sessionStorage.getItem(TOKEN_KEY);
export const rememberToken = (text) => sessionStorage.setItem(TOKEN_KEY, text);

async function ask(address, patience, read) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), patience);
  try {
    const sent = token();
    const headers = sent ? { Authorization: `Bearer ${sent}` } : {};
    const reply = await fetch(address, { headers, cache: "no-store", signal: abort.signal });
    if (reply.ok) return await read(reply);
    const told = await reply.json().catch(() => null);
    throw new Refusal(
      told?.error ?? `the answer was ${reply.status} ${reply.statusText}`,
      reply.status,
      sent,
    );
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(abort.signal.aborted ? "it doesn't answer" : "it can't be reached", 0);
  } finally {
    clearTimeout(timer);
  }
}

export function get(path, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== ""));
  return ask(`${path}?${query}`, PATIENCE_MS, (reply) => reply.json());
}

/** A link can't carry the token, so with one a report is fetched here and saved. */
export async function download(address, name) {
  const file = await ask(address, 15 * PATIENCE_MS, (reply) => reply.blob());
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(file),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
