// A made-up test suite that runs by itself: this page plays the workers of a real queue.

import { post, request } from "./api.js";
import { once, pause, showError } from "./dom.js";
import { linkTo, pathOf } from "./route.js";

/** @typedef {{status: string, lease: string | null, jobs: {id: string, attempt: number}[]}} Next */

const HISTORY = "sample";
const START_UP_SECONDS = 0.1;
const FLAKY = "tests/checkout/api_test.py";
const BROKEN = "tests/billing/model_test.py";
const MESSAGES = new Map([
  [FLAKY, "test_pay_by_card: TimeoutError: the payment stub did not answer in 5 s"],
  [BROKEN, "test_total_with_tax\n>   assert invoice.total == 119\nE   assert 118.99 == 119"],
]);
/** Each with its speed, and the seconds by which it is late. */
const WORKERS = /** @type {const} */ ([["node-1", 1, 0], ["node-2", 1, 0], ["node-3", 1.2, 0], ["slow-node", 0.7, 0], ["late-node", 1, 1]]);

const AREAS = ["auth", "billing", "cart", "checkout", "export", "mail", "orders", "reports", "search", "users"];
const LAYERS = { browser: 1.9, api: 0.9, job: 0.5, model: 0.3, view: 0.25, unit: 0.1 };
/** The seconds that each job took before, and takes now: some have grown, and some have shrunk. */
const SUITE = new Map(AREAS.flatMap((area, a) => Object.entries(LAYERS).map(([layer, usual], l) => {
  const before = usual * (0.5 + ((3 * a + 5 * l) % 11) / 10);
  return [`tests/${area}/${layer}_test.py`, { before, now: before * (0.6 + ((7 * a + l) % 10) / 10) }];
})));

/** @type {(queue: string, worker: typeof WORKERS[number]) => Promise<void>} */
async function work(queue, [worker, speed, late]) {
  await pause(1000 * late);
  for (let /** @type {object | null} */ report = null; ;) {
    /** @type {string} */
    const body = JSON.stringify({ worker, report, max_jobs: 100, wait_seconds: 1 });
    /** @type {Next} */
    const { status, lease, jobs } = await (await request(`${queue}/next`, { method: "POST", body })).json();
    if (status === "done") return;
    const ran = jobs.map(({ id, attempt }) => {
      const fails = id === BROKEN || (id === FLAKY && attempt === 1);
      return { id, seconds: (SUITE.get(id)?.now ?? 0) / speed, ...(fails && { outcome: "failed", message: MESSAGES.get(id) }) };
    });
    const seconds = ran.reduce((sum, job) => sum + job.seconds, START_UP_SECONDS);
    if (lease) await pause(1000 * seconds);
    report = lease ? { lease, outcome: "succeeded", seconds, jobs: ran } : null;
  }
}

/** @type {() => Promise<void>} */
async function start() {
  const [id, jobs] = [`sample-${Date.now().toString(36)}`, [...SUITE]];
  await post(`${pathOf("history", HISTORY)}/runs`, { jobs: jobs.map(([id, { before }]) => ({ id, size: before })) });
  await post("v1/queues", { id, history: HISTORY, m: WORKERS.length, retries: 1, jobs: jobs.map(([id]) => ({ id })) });
  location.hash = linkTo("queue", id);
  Promise.all(WORKERS.map((worker) => work(pathOf("queue", id), worker))).catch(showError);
}

once("start-run", "click", start);
