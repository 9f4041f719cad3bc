// Asks the server. A browser has six connections to it, and one is always left free for the emergency stop.

/** How many requests of each lane may be under way. */
const ROOM = { moment: 1, pictures: 1, drive: 1, rest: 2 };
/** @typedef {keyof ROOM} Lane */
/** @type {Record<Lane, (() => void)[]>} */
const waiting = { moment: [], pictures: [], drive: [], rest: [] };

let source = "";
let watching = new AbortController();
/** Settles when no order to the stop is under way. @type {Promise<unknown>} */
let stopping = Promise.resolve();

/** From now on, the page loads afresh if the server shows anything else. @type {(id: string) => void} */
export const keepTo = (id) => void (source = id);

/** The server's answer was an error, unlike a request that did not get through. */
export class Refusal extends Error {}

/** @type {(route: string, body: object, signal?: AbortSignal) => Promise<any>} */
const post = async (route, body, signal) => {
  const response = await fetch(route + location.search, { method: "POST", body: JSON.stringify(body), signal });
  const answer = await response.json();
  if (response.status === 409) location.reload();
  if (!response.ok) throw new Refusal([answer.error, answer.help].filter(Boolean).join(": "));
  return answer;
};

/** Throws the server's refusal. @type {(route: string, body?: object, lane?: Lane) => Promise<any>} */
export const ask = async (route, body = {}, lane = "rest") => {
  if (ROOM[lane]-- <= 0) await new Promise((resolve) => waiting[lane].push(() => resolve(null)));
  try {
    if (lane === "pictures") await stopping;
    return await post(route, source ? { ...body, source } : body, lane === "pictures" ? watching.signal : undefined);
  } finally {
    ROOM[lane]++;
    waiting[lane].shift()?.();
  }
};

/** Orders the stop, whatever the server shows by now. Pictures give way until it is answered. @type {() => Promise<unknown>} */
export const engageStop = () => {
  const order = post("act", { do: "halt", engaged: true });
  stopping = order.catch(() => {});
  watching.abort();
  watching = new AbortController();
  return order;
};

/** @type {(milliseconds: number) => Promise<void>} */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Keeps something up to date, one request at a time: at once when what is wanted changes, and else after `period()`.
 * @template T
 * @param {() => T | undefined | false} wanted Nothing while no one is looking.
 * @param {() => number} period In milliseconds.
 * @param {(want: T) => Promise<unknown>} refresh If it throws, it is tried again.
 */
export async function keepFresh(wanted, period, refresh) {
  for (let key = "", last = -Infinity; ; ) {
    await sleep(40);
    const want = wanted();
    if (!want || (JSON.stringify(want) === key && performance.now() - last < period())) continue;
    [key, last] = [JSON.stringify(want), performance.now()];
    await refresh(want).catch((error) => {
      if (!(error instanceof Refusal || error instanceof TypeError || error instanceof DOMException)) reportError(error);
      key = "";
      return sleep(500);
    });
  }
}
