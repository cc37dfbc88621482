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
/** Or after this long, if it has never been timed. */
const LONG_SECONDS = 30;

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
 * Of one job, or of a batch whose worker has not said which one it is in.
 * @type {(worker: string, jobs: Job[], seconds: number) => string[]}
 */
function overdue(worker, jobs, seconds) {
  const estimate = jobs.reduce((sum, job) => sum + job.estimate, 0);
  const isKnown = jobs.every((job) => job.from_history);
  if (jobs.length === 0 || seconds <= (isKnown ? OVERDUE_FACTOR * estimate + OVERDUE_SECONDS : LONG_SECONDS * jobs.length)) return [];
  const subject = jobs.length === 1 ? jobs[0].id : `The batch of ${listOf(jobs.map((job) => job.id))}`;
  const held = `${worker} has had it for about ${duration(seconds)}`;
  return [isKnown ? `${subject} is far past its estimate of ${duration(estimate)}: ${held}.` : `${subject} is still running: ${held}.`];
}

/** @type {(queue: Queue, timeline: Timeline) => Promise<string[]>} */
async function overdueJobs({ workers }, { lanes }) {
  const held = lanes.map(({ worker, bars }) => ({ worker, seconds: bars.reduce((sum, bar) => sum + (bar.kind === "running" ? bar.seconds : 0), 0) }))
    .filter(({ seconds }) => seconds > OVERDUE_SECONDS);
  if (held.length === 0) return [];
  const leased = Map.groupBy(await jobsWith({ state: "leased" }, 10_000), (job) => job.worker);
  return held.flatMap(({ worker, seconds }) => {
    const [jobs, running] = [leased.get(worker) ?? [], workers.find(({ name }) => name === worker)?.running];
    const named = running ? overdue(worker, jobs.filter(({ id }) => id === running.id), running.seconds) : [];
    return named.length > 0 ? named : overdue(worker, jobs, seconds);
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
