// What the open queue's figures do not say by themselves.

import { get } from "./api.js";
import { readable } from "./failures.js";
import { counted, duration } from "./figures.js";
import { pathOf, withParameters } from "./route.js";

/** @import { Job, Queue, Result } from "./queue.js" */
/** @import { Timeline } from "./timeline.js" */

const MOST_NAMED = 5;
/** A job is overdue at this many times its estimate, and so many seconds more. */
const OVERDUE_FACTOR = 3;
const OVERDUE_SECONDS = 2;

/** @type {(filter: Record<string, string>, limit: number) => Promise<Job[]>} */
async function jobsWith(filter, limit) {
  /** @type {{jobs: Job[]}} */
  const { jobs } = await get(withParameters(`${pathOf("queue")}/jobs`, { ...filter, limit: String(limit) }));
  return jobs;
}

/** @type {(names: string[], total?: number) => string} */
const listOf = (names, total = names.length) =>
  names.slice(0, MOST_NAMED).join(", ") + (total > MOST_NAMED ? ` and ${(total - MOST_NAMED).toLocaleString("en")} more` : "");

/** @type {(queue: Queue) => Promise<string[]>} */
async function lostWorkers({ workers }) {
  const lost = workers.filter((worker) => worker.lost > 0);
  const named = await Promise.all(lost.slice(0, MOST_NAMED).map(async ({ name, lost }) => {
    const held = await jobsWith({ worker: name, lost: "true" }, MOST_NAMED);
    return `The worker ${name} was lost: it fell silent while it held ${listOf(held.map((job) => job.id), lost)}.`;
  }));
  return lost.length > MOST_NAMED ? [...named, `${counted(lost.length - MOST_NAMED, "more worker")} fell silent.`] : named;
}

/**
 * Only a history's estimates are in seconds.
 * @type {(queue: Queue, timeline: Timeline) => Promise<string[]>}
 */
async function overdueJobs({ history, counts }, { lanes }) {
  const running = lanes.flatMap(({ worker, bars }) =>
    bars.filter((bar) => bar.kind === "running" && bar.jobs === 1 && bar.seconds > OVERDUE_SECONDS).map((bar) => ({ worker, ...bar })));
  if (!history || counts.leased === 0 || running.length === 0) return [];
  const estimates = new Map((await jobsWith({ state: "leased" }, 10_000)).map((job) => [job.id, job.estimate]));
  return running.flatMap(({ id, worker, seconds }) => {
    const estimate = estimates.get(id ?? "") ?? Infinity;
    const isOverdue = seconds > OVERDUE_FACTOR * estimate + OVERDUE_SECONDS;
    return isOverdue ? [`${id} is far past its estimate of ${duration(estimate)}: ${worker} has had it for about ${duration(seconds)}.`] : [];
  }).slice(0, MOST_NAMED);
}

/** @type {(result: Result) => string[]} */
function longJobs({ too_long }) {
  const names = too_long.map((job) => `${job.id} (${duration(job.seconds)})`);
  if (names.length === 0) return [];
  const subject = names.length === 1 ? `${names[0]} takes` : `${listOf(names)} each take`;
  return [`${subject} longer than a worker's share of all the work, so more workers will not help. Only a faster test will, or smaller jobs where one is a whole file.`];
}

/** @type {(queue: Queue, result: Result, timeline: Timeline) => Promise<string[]>} */
export async function noticesOf(queue, result, timeline) {
  const notices = (await Promise.all([lostWorkers(queue), overdueJobs(queue, timeline)])).flat();
  if (queue.abandoned) {
    notices.unshift(`Its workers are gone, with ${counted(queue.counts.queued + queue.counts.leased, "job")} left. The build may have been cancelled; a new worker would finish it.`);
  }
  if (queue.verdict && Object.values(queue.counts).every((count) => count === 0)) {
    notices.push("There were no jobs, and a run of nothing does not pass.");
  }
  return [...notices, ...(queue.verdict ? longJobs(result) : [])].map(readable);
}
