// A small workload on which `secretary` shows each of its steps.

export const SAMPLE_PREFIX = "sample-";

const listed = await (await fetch("assets/secretary.txt")).text();
export const SAMPLE_SIZES = listed.trim().split(/\s+/).map(Number);

export const SAMPLE_SESSION = { m: 24, n: SAMPLE_SIZES.length, algorithm: "secretary", delta: 0.25 };

/** @type {Record<string, string>} */
export const STAGES = {
  sampling: "Sampling: the first 4 jobs are placed greedily. They give an estimate of the optimum, and of how many large jobs will come.",
  "critical-job": "Hatched placeholders hold room for the large jobs that the sample predicts. Small jobs go around them; surprises go to the reserve.",
  "least-loaded": "The reserve ran out, so the placeholders are dropped and the rest is placed greedily.",
  complete: "All jobs are placed. The idle reserve has its price on so few machines: compare the algorithms below.",
};

/** @type {Record<string, string>} */
export const RULES = {
  "least-loaded": "the least loaded",
  "middle-machine": "the one of median load",
  "own-machine": "which had no job",
  "least-anticipated": "the least loaded when placeholders count",
  placeholder: "in place of a placeholder",
  "reserve-pair": "beside another medium job in the reserve",
  "reserve-empty": "an empty reserve machine, as no placeholder fits",
  "reserve-huge": "in the reserve, as the job is huge",
  "best-fit": "the fullest on which it fits",
  "fewest-jobs": "the one with the fewest jobs",
  "least-loaded-allowed": "the least loaded that the job allows",
};
